import type { Estimator } from '../../../core/estimator.js';
import { loadPredictor } from '../../../core/load.js';
import type { SavedPredictor } from '../../../core/predictor.js';
import { findEstimator } from '../../../core/registry.js';
import type { FeatureSamples, Features } from '../../../data/features/pipeline.js';
import type { Table } from '../../../data/table.js';
import { fitEstimator } from '../../../routines/fit.js';
import { FitserveError, quote } from '../../../support/errors.js';
import type { JsonObject } from '../../../support/json.js';
import type { TabularEstimator } from '../define.js';
import type { TabularModel } from '../definition.js';
import { readOutputs } from '../predictions.js';
import type { LabelledRows, TabularProblem } from '../problem.js';

function sourceOf({ source }: Features): Table {
  if (source) return source;
  throw new FitserveError('internal', 'a member reads the table itself, and only features were kept');
}

/** Lets an estimator that reads columns itself, such as a network on images, stand among the models of features. */
function modelOfEstimator(estimator: Estimator): TabularModel {
  const rowsOf = ({ features, labels, weights }: FeatureSamples): LabelledRows => ({
    table: sourceOf(features),
    labels,
    weights,
  });
  return {
    name: estimator.name,
    description: estimator.description,
    hyperparameters: estimator.hyperparameters,
    learnsQuantiles: true,
    stopsEarly: () => true,
    fit({ goal, metric, categorical, train, validation }, hyperparameters, context) {
      const spec = { task: goal.kind, targets: [goal.target.name], metric, quantiles: goal.quantiles, categorical };
      const problem: TabularProblem = {
        task: 'tabular',
        goal,
        metric,
        spec,
        train: rowsOf(train),
        validation: validation && rowsOf(validation),
        heldOut: true,
        notes: [],
      };
      return fitEstimator(estimator, problem, hyperparameters as JsonObject, context);
    },
    async load(saved, { goal, runtime }) {
      const predictor = await loadPredictor(saved as SavedPredictor, runtime);
      return {
        async predict(features) {
          const answer = await predictor.predict({ kind: 'table', table: sourceOf(features) }, {});
          const outputs = answer.kind === 'table' ? readOutputs(goal, answer.table) : undefined;
          if (outputs) return outputs;
          throw new FitserveError(
            'failed-precondition',
            `${quote(estimator.name)} gives no probabilities, which an ensemble needs`,
          );
        },
        dispose: async () => predictor.dispose?.(),
      };
    },
  };
}

export function readsSource(name: string): boolean {
  return !('model' in findEstimator('tabular', name)) || memberModel(name).readsImages === true;
}

/** Any registered tabular estimator, as a model of features. */
export function memberModel(name: string): TabularModel {
  const estimator = findEstimator('tabular', name);
  return 'model' in estimator ? (estimator as TabularEstimator).model : modelOfEstimator(estimator);
}

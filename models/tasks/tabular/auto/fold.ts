import type { Candidate } from '../../../automl/members.js';
import { Budget } from '../../../core/budget.js';
import type { Routine, Shared } from '../../../core/context.js';
import type { CallbackSpec } from '../../../core/estimator.js';
import { resolveHyperparameters } from '../../../core/hyperparameters.js';
import { findEstimator } from '../../../core/registry.js';
import { type Features, takeFeatures } from '../../../data/features/pipeline.js';
import { spreadRows } from '../../../math/indices.js';
import { FitserveError, quote } from '../../../support/errors.js';
import type { JsonObject } from '../../../support/json.js';
import type { Scorer } from '../definition.js';
import { fitLearner, type Learned, loadLearner, withScorer } from '../learner.js';
import { refitData, splitData, type WeighedData } from '../refit.js';
import type { RowSplit } from '../splits.js';
import { memberModel } from './member-model.js';

/** Without `folds`, `validation` is the only one. */
export interface FoldedData extends WeighedData {
  /** Under a time order the newest comes first, and the oldest rows are in no fold's validation rows. */
  folds?: RowSplit[];
}

/** As a fold's number: learn from every row. */
export const ALL_ROWS = -1;

export interface FoldInput {
  data: Shared<FoldedData>;
  candidate: Candidate;
  fold: number;
  /** Whether the model itself is wanted back. */
  keep: boolean;
  callbacks?: CallbackSpec[];
}

export interface FoldResult {
  learned?: Learned;
  /** For the fold's own rows, which the model has not learned from. */
  outputs: Float64Array;
  fitSeconds: number;
  predictSeconds: number;
  /** To predict one row alone. */
  rowSeconds: number;
  /** The boosting rounds that were kept. */
  rounds?: number;
  ranOutOfTime: boolean;
}

const TIMED_ROWS = 40;
const TIMING_MS = 40;

/** The first rows also pay for compiling and for cold caches, so the time is the lower quartile. */
async function timeOneRow(scorer: Scorer, features: Features): Promise<number> {
  const times: number[] = [];
  const end = performance.now() + TIMING_MS;
  for (const row of spreadRows(features.rowCount, TIMED_ROWS)) {
    const alone = takeFeatures(features, [row]);
    const start = performance.now();
    await scorer.predict(alone);
    times.push((performance.now() - start) / 1000);
    if (start > end) break;
  }
  return times.sort((a, b) => a - b)[times.length >> 2];
}

/** Fits one member on one fold, and predicts the fold's rows. */
export const foldRoutine: Routine<FoldInput, FoldResult> = {
  name: 'tabular-fold',
  async run({ data: handle, candidate, fold, keep, callbacks }, context) {
    const whole = await context.subtasks.fetch(handle);
    // The system's clock counts whole milliseconds, and a small model takes less than one.
    const timer = context.clock ?? performance;
    const start = timer.now();
    const model = memberModel(candidate.estimator);
    const hyperparameters = resolveHyperparameters(
      findEstimator('tabular', candidate.estimator).hyperparameters,
      candidate.hyperparameters,
    );
    const data =
      fold === ALL_ROWS
        ? refitData(model, hyperparameters, whole, context.seed)
        : splitData(whole, whole.folds?.[fold]);
    const budget = new Budget(context).forFit();
    const details: JsonObject = {};
    const learned = await fitLearner(model, hyperparameters, data, {
      ...budget.narrow(context),
      callbacks,
      offer: async () => {},
      describe: (added) => void Object.assign(details, added),
    });
    const ranOutOfTime = budget.over;
    return withScorer(await loadLearner(model, learned, data.goal, context.runtime), async (scorer) => {
      const fitted = timer.now();
      const outputs = data.validation ? await scorer.predict(data.validation.features) : new Float64Array(0);
      const predictSeconds = (timer.now() - fitted) / 1000;
      if (!outputs.every(Number.isFinite))
        throw new FitserveError('failed-precondition', `${quote(candidate.name)} predicted values that are not finite`);
      const rowSeconds = await timeOneRow(scorer, (data.validation ?? data.train).features);
      return {
        learned: keep ? learned : undefined,
        outputs,
        fitSeconds: (fitted - start) / 1000,
        predictSeconds,
        rowSeconds,
        ranOutOfTime,
        rounds: details.rounds as number | undefined,
      };
    });
  },
};

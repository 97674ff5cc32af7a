import type { InputKind } from '../../../core/estimator.js';
import type { HyperparameterSchema, Hyperparameters } from '../../../core/hyperparameters.js';
import type { Weights } from '../../../engine/index.js';
import { defineForecaster, type ForecastEstimator } from '../forecaster/define.js';
import type { ForecasterDefinition } from '../forecaster/definition.js';
import type { ForecastGoal, ForecastProblem } from '../problem.js';
import type { Network } from './network.js';
import { exportPasses, openNetwork, type StoredNetwork } from './stored-network.js';
import { STEPS, type TrainingSettings, trainForecaster } from './training.js';

interface NetworkDefinition<Schema extends HyperparameterSchema, Plan> {
  name: string;
  description: string;
  /** These include `TRAINING_HYPERPARAMETERS`. */
  hyperparameters: Schema;
  inputs?: readonly InputKind[];
  /** The default step budget is this times the root of the number of windows. */
  effort: number;
  check?: ForecasterDefinition<Schema>['check'];
  /** All that the network's shape and inputs depend on, as plain data. */
  plan(problem: ForecastProblem, hyperparameters: Hyperparameters<Schema>): Plan;
  build(plan: Plan, goal: ForecastGoal): Network;
}

/** Makes an estimator of a forecaster that is one network. */
export function defineNetwork<const Schema extends HyperparameterSchema, Plan>(
  definition: NetworkDefinition<Schema, Plan>,
): ForecastEstimator<Schema, StoredNetwork<Plan>> {
  const { effort, plan: planFor, build, ...described } = definition;
  return defineForecaster<Schema, StoredNetwork<Plan>>({
    ...described,
    resource: STEPS,
    // For the time that they take, these networks have not earned a place in the ensemble.
    joinsAuto: false,
    learning: 'continued',
    async fit(problem, hyperparameters, context) {
      const plan = planFor(problem, hyperparameters);
      const network = build(plan, problem);
      const stateOf = (weights: Weights): StoredNetwork<Plan> => ({
        plan,
        graphs: exportPasses(network.passes, weights),
      });
      const settings = { ...(hyperparameters as unknown as TrainingSettings), effort };
      const offer = (weights: Weights): Promise<void> => context.offer({ state: stateOf(weights) });
      const { weights, backtest, details } = await trainForecaster(network, problem, settings, { ...context, offer });
      return { state: stateOf(weights), backtest, summary: { details } };
    },
    load: ({ plan, graphs }, { goal, runtime }) => openNetwork(build(plan, goal), graphs, runtime),
  });
}

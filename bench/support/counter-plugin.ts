// A plug-in whose training is only a loop of a known cost, to measure and test what the server adds around it.
import { setTimeout as sleep } from 'node:timers/promises';
import { shouldStop } from '../../models/core/context.js';
import type { Estimator } from '../../models/core/estimator.js';
import type { HyperparameterSchema } from '../../models/core/hyperparameters.js';
import type { Fitted, SavedPredictor } from '../../models/core/predictor.js';
import type { Problem } from '../../models/core/problem.js';
import type { Family } from '../../models/core/registry.js';
import type { Task } from '../../models/core/task.js';
import { numberColumn, tableOf } from '../../models/data/columns.js';
import { invalidInput } from '../../models/support/errors.js';

const BEST_RATE = 0.3;

interface State {
  steps: number;
  /** Filled with the number of steps, so that a prediction shows whether it was stored whole. */
  ballast: Float64Array;
}

const lossOf = (rate: number, steps: number): number => (rate - BEST_RATE) ** 2 + 1 / (1 + steps);

function scoresOf(predictor: SavedPredictor): Record<string, number> {
  return { loss: lossOf(Number(predictor.hyperparameters.rate), (predictor.state as State).steps) };
}

const counting: Task = {
  name: 'counting',
  kinds: [],
  impliedBy: () => false,
  metrics: () => [{ name: 'loss', direction: 'minimize' }],
  async prepare({ data }) {
    if (data.kind !== 'table') throw invalidInput('data', 'counting takes a table');
    return { task: 'counting', metric: 'loss' };
  },
  holdOut: (problem) => problem,
  score: async (predictor) => scoresOf(predictor),
  evaluate: async ({ models, problem, options }) => ({
    scores: models.map(({ name, predictor }) => ({ name, metrics: scoresOf(predictor), predictSeconds: 0 })),
    problem,
    options,
    dataFingerprint: '',
  }),
};

const hyperparameters = {
  steps: { type: 'int', min: 1, max: 1e9, default: 3, description: 'Steps to count.' },
  sleep_ms: { type: 'float', min: 0, max: 1e6, default: 0, description: 'Sleep in each step.' },
  spin_ms: { type: 'float', min: 0, max: 1e6, default: 0, description: 'CPU time to burn in each step.' },
  ballast: { type: 'int', min: 1, max: 1e8, default: 1, description: 'Numbers in the saved model.' },
  rate: {
    type: 'float',
    min: 0,
    max: 1,
    default: 0.5,
    search: { type: 'float', low: 0, high: 1 },
    description: 'Moves the loss.',
  },
} as const satisfies HyperparameterSchema;

/** Counts CPU time, not the clock, so that it slows down when it has to share a core. */
function spin(milliseconds: number): void {
  const start = process.cpuUsage();
  for (let used = 0; used < milliseconds * 1000; ) {
    const { user, system } = process.cpuUsage(start);
    used = user + system;
  }
}

const counter: Estimator<Problem, typeof hyperparameters, State> = {
  name: 'counter',
  task: 'counting',
  description: 'Counts steps, and predicts how many it counted.',
  hyperparameters,
  inputs: ['numbers'],
  resource: { unit: 'steps', hyperparameter: 'steps', trialDefault: 3 },
  format: 1,
  async fit(_, settings, context): Promise<Fitted<State>> {
    const { checkpoints, pauseAt = Infinity } = context;
    let steps = (checkpoints.restored as number | undefined) ?? 0;
    while (steps < Math.min(settings.steps, pauseAt) && !shouldStop(context)) {
      if (settings.sleep_ms > 0) await sleep(settings.sleep_ms);
      spin(settings.spin_ms);
      context.emit({ kind: 'step', step: ++steps, metrics: { loss: lossOf(settings.rate, steps) } });
      if (checkpoints.due() || (steps === pauseAt && steps < settings.steps)) await checkpoints.save(steps);
    }
    const signature = {
      problem: { task: 'counting' },
      inputs: [{ name: 'x', type: 'number' as const }],
      outputs: [{ name: 'prediction', type: 'number' as const }],
    };
    return { signature, state: { steps, ballast: new Float64Array(settings.ballast).fill(steps) } };
  },
  async load({ state: { ballast } }) {
    const mean = ballast.reduce((sum, value) => sum + value, 0) / ballast.length;
    return {
      async predict(input) {
        const rows = input.kind === 'table' ? input.table.rowCount : 0;
        return { kind: 'table', table: tableOf([numberColumn('prediction', new Float64Array(rows).fill(mean))]) };
      },
    };
  },
};

export default { tasks: [counting], estimators: [counter as Estimator] } satisfies Family;

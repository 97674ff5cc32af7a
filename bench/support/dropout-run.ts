// One timed run on the dropouts of a wide MLP, as a program: METHOD SEED SECONDS FOLDER. It prints its result as JSON.
import '../../models/built-ins.js';
import type { WorkEvent } from '../../models/core/context.js';
import { localContext } from '../../models/core/local-context.js';
import type { SavedPredictor } from '../../models/core/predictor.js';
import { findTask } from '../../models/core/registry.js';
import { type TrainInput, trainRoutine } from '../../models/routines/train.js';
import type { JsonObject } from '../../models/support/json.js';
import { tuneRoutine } from '../../models/tuning/tune.js';
import { DIGIT_PROBLEM, digitTable, readDigits } from './mnist.js';

export interface DropoutRun {
  /** `log_loss` and `accuracy` on images that the run never saw. */
  tested: Record<string, number>;
  /** The metrics and the `epoch` of each validation that was reported, of whichever trial. */
  reports: Record<string, number>[];
}

const TRAINING_ROWS = 1_600;
const FIRST_TEST_ROW = 4_000;
const HIDDEN = ['hidden0', 'hidden1', 'hidden2'];
const LAYERS: JsonObject[] = [
  { type: 'dropout', name: 'input', rate: 0.05 },
  ...HIDDEN.map((name) => ({ type: 'dense', name, units: 512, dropout: 0.05 })),
];

const [method, seedText, secondsText, folder] = process.argv.slice(2);
const [seed, milliseconds] = [Number(seedText), 1000 * Number(secondsText)];
const reports: DropoutRun['reports'] = [];

function emit(event: WorkEvent): void {
  if (event.kind === 'step' && 'validation_loss' in event.metrics)
    reports.push({ ...event.metrics, epoch: event.step });
}

const context = localContext({ seed, emit });
const input: TrainInput = {
  problem: DIGIT_PROBLEM,
  estimator: 'network',
  data: await context.subtasks.share(digitTable(readDigits(folder, 'fifth', 0, TRAINING_ROWS))),
  validationData: await context.subtasks.share(digitTable(readDigits(folder, 'fifth', TRAINING_ROWS))),
};

function selfTune(): Promise<SavedPredictor> {
  const hyperparameters = { layers: LAYERS, self_tuning: method, self_tune: ['dropout'] };
  return trainRoutine.run({ ...input, hyperparameters }, { ...context, deadline: Date.now() + milliseconds });
}

/** The search gets all of the time, with none kept for a refit, and its best trial's model is taken. */
async function search(): Promise<SavedPredictor> {
  const names = ['layers.input.rate', ...HIDDEN.map((name) => `layers.${name}.dropout`)];
  const space = Object.fromEntries(names.map((name) => [name, { type: 'float', low: 0, high: 0.95 } as const]));
  const initialPoints = [Object.fromEntries(names.map((name) => [name, 0.05]))];
  const settings = { space, initialPoints, searcher: method, scheduler: 'fifo', trials: 1_000 };
  let best: SavedPredictor | undefined;
  const offer = async (predictor: SavedPredictor): Promise<void> => {
    best = predictor;
  };
  const last = await tuneRoutine.run(
    { ...input, hyperparameters: { layers: LAYERS }, search: settings },
    { ...context, offer, signal: AbortSignal.timeout(milliseconds) },
  );
  return best ?? last;
}

const predictor = await (method.endsWith('stn') ? selfTune() : search());
const data = digitTable(readDigits(folder, 'others', FIRST_TEST_ROW));
const request = { models: [{ name: method, predictor }], predictions: [], data, problem: {}, options: {} };
const { scores } = await findTask('tabular').evaluate(request, localContext());
console.log(JSON.stringify({ tested: scores[0].metrics, reports } satisfies DropoutRun));

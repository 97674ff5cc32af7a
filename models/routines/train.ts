import { type Routine, type Shared, secondsLeft, type WorkContext, warn } from '../core/context.js';
import type { CallbackSpec, Estimator } from '../core/estimator.js';
import { resolveHyperparameters } from '../core/hyperparameters.js';
import type { SavedPredictor } from '../core/predictor.js';
import type { Problem, ProblemSpec } from '../core/problem.js';
import { findEstimator, inferTask } from '../core/registry.js';
import type { Task } from '../core/task.js';
import { unreadFieldWarnings, withTaskOptions } from '../core/task-options.js';
import type { Dataset } from '../data/dataset.js';
import { READER_VERSION } from '../data/table.js';
import type { JsonObject } from '../support/json.js';
import { checkCallbacks } from '../training/callbacks/registry.js';
import { fitEstimator } from './fit.js';

export interface TrainSettings {
  problem: ProblemSpec;
  /** `auto` by default. */
  estimator?: string;
  hyperparameters?: JsonObject;
  callbacks?: CallbackSpec[];
}

export interface TrainInput extends TrainSettings {
  data: Shared<Dataset>;
  validationData?: Shared<Dataset>;
  testData?: Shared<Dataset>;
}

/** Every check that needs no data, so that a request can be refused before it queues. */
export function checkTrainSettings(settings: TrainSettings): { task: Task; estimator: Estimator } {
  const task = inferTask(settings.problem, settings.estimator);
  withTaskOptions(settings.problem, task);
  const estimator = findEstimator(task.name, settings.estimator ?? 'auto');
  resolveHyperparameters(estimator.hyperparameters, settings.hyperparameters);
  checkCallbacks(settings.callbacks);
  return { task, estimator };
}

export interface Training {
  task: Task;
  estimator: Estimator;
  problem: Problem;
  testData?: Dataset;
}

export async function prepareTraining(input: TrainInput, context: WorkContext): Promise<Training> {
  const { task, estimator } = checkTrainSettings(input);
  for (const message of unreadFieldWarnings(input.problem, task)) warn(context, message);
  const data = await context.subtasks.fetch(input.data);
  const validationData = input.validationData && (await context.subtasks.fetch(input.validationData));
  const testData = input.testData && (await context.subtasks.fetch(input.testData));
  const problem = await task.prepare({ data, validationData, testData }, withTaskOptions(input.problem, task), context);
  const hyperparameters = resolveHyperparameters(estimator.hyperparameters, input.hyperparameters);
  // A download moves the deadline, so it comes before any budget is drawn up. The fit meets a failure when it asks.
  for (const name of estimator.pretrained?.(problem, hyperparameters, secondsLeft(context)) ?? []) {
    await context.pretrained(name).catch(() => {});
  }
  const conventions = (data.kind === 'table' && data.table.conventions) || { version: READER_VERSION };
  return { task, estimator, testData, problem: { ...problem, conventions } };
}

/** Adds the scores on the test data to the summary, as `test_<metric>`. */
export async function withTestScores(
  predictor: SavedPredictor,
  { task, testData }: Training,
  context: WorkContext,
): Promise<SavedPredictor> {
  if (!testData) return predictor;
  const models = [{ name: predictor.estimator, predictor }];
  const { scores } = await task.evaluate(
    { models, predictions: [], data: testData, problem: {}, options: {} },
    context,
  );
  const tested = Object.entries(scores[0].metrics).map(([name, value]) => [`test_${name}`, value]);
  const metrics = { ...predictor.summary?.metrics, ...Object.fromEntries(tested) };
  return { ...predictor, summary: { ...predictor.summary, metrics } };
}

export const trainRoutine: Routine<TrainInput, SavedPredictor> = {
  name: 'train',
  async run(input, context) {
    const training = await prepareTraining(input, context);
    const { estimator, problem, testData } = training;
    const fitContext = { ...context, callbacks: input.callbacks, testData };
    const predictor = await fitEstimator(estimator, problem, input.hyperparameters ?? {}, fitContext);
    return withTestScores(predictor, training, context);
  },
};

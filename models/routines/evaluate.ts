import type { Routine, Shared } from '../core/context.js';
import type { SavedPredictor } from '../core/predictor.js';
import type { ProblemSpec } from '../core/problem.js';
import { inferTask, listTasks } from '../core/registry.js';
import type { Evaluation, EvaluationOptions, EvaluationRequest, Task } from '../core/task.js';
import type { Dataset } from '../data/dataset.js';
import { FitserveError, invalidInput, quote } from '../support/errors.js';

export interface EvaluateInput {
  /** References to stored models, each pinned to a version. */
  models: string[];
  predictions: { name: string; data: Shared<Dataset> }[];
  data: Shared<Dataset>;
  problem: ProblemSpec;
  options: EvaluationOptions;
}

function commonTask(models: { name: string; predictor: SavedPredictor }[]): Task {
  const [first] = models;
  const other = models.find(({ predictor }) => predictor.task !== first.predictor.task);
  if (other) throw invalidInput('models', `${quote(first.name)} and ${quote(other.name)} do different tasks`);
  const task = listTasks().find(({ name }) => name === first.predictor.task);
  if (task) return task;
  throw new FitserveError('failed-precondition', `model ${quote(first.name)} was imported, and has no task to score`);
}

function checkOptions(options: EvaluationOptions, { name, evaluationOptions = [] }: Task): void {
  const own = listTasks().flatMap((task) => task.evaluationOptions ?? []);
  const unread = own.find((option) => options[option] && !evaluationOptions.includes(option));
  if (unread) throw invalidInput(`options.${unread}`, `does not apply to the ${name} task; leave it out`);
}

export const evaluateRoutine: Routine<EvaluateInput, Evaluation> = {
  name: 'evaluate',
  async run(input, context) {
    const models: EvaluationRequest['models'] = [];
    for (const name of input.models) models.push({ name, predictor: await context.storedModel(name) });
    const predictions: EvaluationRequest['predictions'] = [];
    for (const { name, data } of input.predictions) {
      const given = await context.subtasks.fetch(data);
      if (given.kind !== 'table') throw invalidInput('predictions', `${quote(name)} must be a table`);
      predictions.push({ name, table: given.table });
    }
    const task = models.length > 0 ? commonTask(models) : inferTask(input.problem);
    checkOptions(input.options, task);
    const data = await context.subtasks.fetch(input.data);
    return task.evaluate({ models, predictions, data, problem: input.problem, options: input.options }, context);
  },
};

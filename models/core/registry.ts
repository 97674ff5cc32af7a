import { FitserveError, invalidInput, quote, unknownName } from '../support/errors.js';
import type { Routine } from './context.js';
import type { Estimator, ModelLoader } from './estimator.js';
import type { ProblemSpec } from './problem.js';
import type { Task } from './task.js';

/** What one area of the library, or one plug-in, adds. */
export interface Family {
  tasks?: Task[];
  estimators?: Estimator[];
  loaders?: ModelLoader[];
  routines?: Routine[];
}

const tasks: Task[] = [];
const estimators: Estimator[] = [];
const loaders: ModelLoader[] = [];
const routines = new Map<string, Routine>();
let registerRest: (() => Promise<unknown>) | undefined;

function registeredLoader(task: string, name: string): ModelLoader | undefined {
  return loaders.find((candidate) => candidate.task === task && candidate.name === name);
}

function checkUnused(noun: string, taken: Iterable<string>, added: readonly { name: string }[] = []): void {
  const names = new Set(taken);
  for (const { name } of added) {
    if (names.has(name))
      throw new FitserveError('already-exists', `there is already a ${noun} ${quote(name)}; rename it`);
    names.add(name);
  }
}

export function register(family: Family): void {
  const taskNames = tasks.map(({ name }) => name);
  checkUnused('task', taskNames, family.tasks);
  checkUnused('routine', routines.keys(), family.routines);
  for (const loader of [...(family.estimators ?? []), ...(family.loaders ?? [])]) {
    if (registeredLoader(loader.task, loader.name)) {
      throw new FitserveError('already-exists', `the ${loader.task} task already has a model ${quote(loader.name)}`);
    }
    loaders.push(loader);
  }
  tasks.push(...(family.tasks ?? []));
  estimators.push(...(family.estimators ?? []));
  for (const routine of family.routines ?? []) routines.set(routine.name, routine);
}

export function listTasks(): readonly Task[] {
  return tasks;
}

/** Finds a task by its name or by one of its kinds. */
export function findTask(name: string): Task {
  const task = tasks.find((candidate) => candidate.name === name || candidate.kinds.includes(name));
  if (task) return task;
  const names = tasks.flatMap((candidate) => [candidate.name, ...candidate.kinds]);
  throw unknownName('problem.task', 'task', name, names);
}

/** The task that a request names, or that a horizon or a pair implies; else its estimator's only one, or a target's. */
export function inferTask(spec: ProblemSpec, estimator?: string): Task {
  if (spec.task) return findTask(spec.task);
  const owners = tasks.filter((task) => listEstimators(task.name).some(({ name }) => name === estimator));
  const implied = (by: ProblemSpec): Task | undefined => tasks.find((candidate) => candidate.impliedBy(by));
  const task = implied({ ...spec, targets: undefined }) ?? (owners.length === 1 ? owners[0] : implied(spec));
  if (task) return task;
  throw invalidInput(
    'problem',
    'say what to learn: a horizon to forecast, a target column to predict, or query and response columns to match',
  );
}

export function listEstimators(task?: string): readonly Estimator[] {
  return task ? estimators.filter((estimator) => estimator.task === task) : estimators;
}

export function findEstimator(task: string, name: string, field = 'estimator'): Estimator {
  const candidates = listEstimators(task);
  const estimator = candidates.find((candidate) => candidate.name === name);
  if (estimator) return estimator;
  const names = candidates.map((candidate) => candidate.name);
  throw unknownName(field, `${task} estimator`, name, names);
}

export function findLoader(task: string, name: string): ModelLoader {
  const loader = registeredLoader(task, name);
  if (loader) return loader;
  throw new FitserveError(
    'failed-precondition',
    `this server has no ${quote(task)} estimator ${quote(name)}; if a plug-in made the model, start with its --plugin`,
  );
}

/** `load` registers the rest, and is called only for a model that nothing registered so far can open. */
export function registerOnDemand(load: () => Promise<unknown>): void {
  registerRest = load;
}

export async function loaderOnDemand(task: string, name: string): Promise<ModelLoader> {
  if (!registeredLoader(task, name)) await registerRest?.();
  return findLoader(task, name);
}

export function findRoutine(name: string): Routine {
  const routine = routines.get(name);
  if (routine) return routine;
  throw new FitserveError('failed-precondition', `this worker has no routine ${quote(name)}`);
}

import type { SearchSpace } from '../core/dimension.js';
import type { Estimator } from '../core/estimator.js';
import { checkHyperparameter, defaultSearchSpace, resolveHyperparameters } from '../core/hyperparameters.js';
import { inferTask, listEstimators } from '../core/registry.js';
import type { Task } from '../core/task.js';
import { checkTrainSettings, type TrainSettings } from '../routines/train.js';
import { invalidInput, listChoices, quote, unknownName } from '../support/errors.js';
import type { Json, JsonObject } from '../support/json.js';
import { assignParameters, pathOf } from './assign.js';
import type { Axis } from './axis.js';
import { checkSpace } from './check-space.js';
import { defineStudy, inheritSettings } from './define-study.js';
import type { SearchSettings, StudyDefinition } from './definition.js';
import { Space } from './space.js';

export type { SearchSettings };

export interface TuneSettings extends TrainSettings {
  search?: SearchSettings;
}

/** What a Tune that names no estimator tunes, if its task has one of these. */
const FIRST_CHOICES = ['gbdt', 'residual-mlp'];
const INSIDE_A_RANGE = [0, 1, Math.SQRT1_2];

/** `auto` is tuned only by a space of its own hyperparameters; otherwise it means the first estimator that fits. */
function chooseEstimator({ problem, estimator, hyperparameters, search }: TuneSettings): string | undefined {
  if (estimator !== undefined && estimator !== 'auto') return estimator;
  const searched = Object.keys(search?.space ?? {}).map((name) => pathOf(name)[0]);
  const names = [...searched, ...Object.keys(hyperparameters ?? {})];
  const task = inferTask(problem, estimator);
  const fitting = listEstimators(task.name).filter(
    ({ hyperparameters: schema }) =>
      names.every((name) => Object.hasOwn(schema, name)) &&
      (searched.length > 0 || Object.keys(defaultSearchSpace(schema)).length > 0),
  );
  const named = (name: string): boolean => fitting.some((candidate) => candidate.name === name);
  const chosen = [...(searched.length > 0 ? ['auto'] : []), ...FIRST_CHOICES].find(named) ?? fitting[0]?.name;
  // When none fits, the usual one's error names the hyperparameter at fault.
  return chosen ?? FIRST_CHOICES.find((name) => listEstimators(task.name).some((other) => other.name === name));
}

function defaultSpace({ name, hyperparameters, resource }: Estimator, fixed: JsonObject): SearchSpace {
  const free = Object.entries(defaultSearchSpace(hyperparameters)).filter(
    ([searched]) => (fixed[searched] ?? null) === null && searched !== resource?.hyperparameter,
  );
  if (free.length > 0) return Object.fromEntries(free);
  const names = Object.keys(hyperparameters);
  const remedy = names.length > 0 ? `give a space over some of ${listChoices(names)}` : 'it has no hyperparameters';
  throw invalidInput('search.space', `${quote(name)} has nothing to search by default: ${remedy}`);
}

/** The choices that must be made for an axis to exist. */
function choicesLeadingTo(space: Space, { condition }: Axis): JsonObject {
  if (!condition) return {};
  const parent = space.axes[condition.axis];
  return { ...choicesLeadingTo(space, parent), [parent.name]: parent.decode(condition.choice) };
}

/** Tries each choice, and the ends and the inside of each range, against the estimator's own rules. */
function checkAgainstBounds({ hyperparameters: schema }: Estimator, fixed: JsonObject, space: Space): void {
  for (const axis of space.axes) {
    const [root] = pathOf(axis.name);
    // A part of a hyperparameter may need its whole, which another axis can be what supplies.
    const wholes = space.axes.filter((other) => other !== axis && other.name === root && !other.condition);
    const others = Object.fromEntries(wholes.map((whole) => [root, whole.decode(0)]));
    const values: Json[] = axis.kind === 'choice' ? axis.dimension.values : INSIDE_A_RANGE.map((at) => axis.decode(at));
    for (const value of values) {
      const parameters = { ...others, ...choicesLeadingTo(space, axis), [axis.name]: value };
      const assigned = assignParameters(schema, fixed, parameters)[root];
      if (assigned !== null) checkHyperparameter(schema[root], assigned, `search.space.${root}`);
    }
  }
}

function budgetOf(
  estimator: Estimator,
  fixed: JsonObject,
  space: SearchSpace,
  search: SearchSettings,
): number | undefined {
  const { resource, name } = estimator;
  if (!resource) {
    const settings = {
      scheduler: search.scheduler === 'fifo' ? undefined : search.scheduler,
      max_resource: search.maxResource,
      resource: search.resource,
    };
    const [field, value] = Object.entries(settings).find(([, given]) => given !== undefined) ?? [];
    if (field === undefined) return undefined;
    const reason = `${quote(name)} does not learn step by step, so only the "fifo" scheduler can run it`;
    throw invalidInput(`search.${field}`, `${quote(value)} does not apply: ${reason}`);
  }
  if (search.resource !== undefined && search.resource !== resource.unit && search.resource !== 'step') {
    throw unknownName('search.resource', `resource of ${quote(name)}`, search.resource, [resource.unit]);
  }
  const { hyperparameter } = resource;
  if (search.maxResource !== undefined) {
    checkHyperparameter(estimator.hyperparameters[hyperparameter], search.maxResource, 'search.max_resource');
    return search.maxResource;
  }
  const searched = space[hyperparameter];
  if (searched) return searched.type === 'choice' ? Math.max(...searched.values.map(Number)) : searched.high;
  return typeof fixed[hyperparameter] === 'number' ? fixed[hyperparameter] : resource.trialDefault;
}

/** Fills in a search's space and budget from the estimator, and checks them against its hyperparameters. */
export function searchOf(estimator: Estimator, fixed: JsonObject, search: SearchSettings): SearchSettings {
  const space = checkSpace(search.space ?? defaultSpace(estimator, fixed));
  checkAgainstBounds(estimator, fixed, new Space(space));
  const searchesBudget = estimator.resource !== undefined && Object.hasOwn(space, estimator.resource.hyperparameter);
  return {
    ...search,
    space,
    scheduler: search.scheduler ?? (searchesBudget ? 'fifo' : undefined),
    resource: estimator.resource?.unit,
    maxResource: budgetOf(estimator, fixed, space, search),
  };
}

/** Whether larger is better for an objective: as the user says, as the task says, or as its name suggests. */
export function directionOf(task: Task, { maximize }: SearchSettings, objective: string): boolean {
  const metric = task.metrics().find(({ name }) => name === objective.replace(/^validation_/, ''));
  return maximize ?? metric?.direction === 'maximize';
}

/** Lets a model-based search try the estimator's defaults first, if the space holds them. */
export function startingFromDefaults({ hyperparameters }: Estimator, definition: StudyDefinition): StudyDefinition {
  if (definition.initialPoints || ['random', 'grid'].includes(definition.searcher)) return definition;
  const defaults = resolveHyperparameters(hyperparameters) as JsonObject;
  const known = new Space(definition.space).axes.filter(
    ({ name, condition }) => !condition && Object.hasOwn(defaults, name),
  );
  if (known.length === 0 || known.some((axis) => Number.isNaN(axis.encode(defaults[axis.name])))) return definition;
  return { ...definition, initialPoints: [Object.fromEntries(known.map(({ name }) => [name, defaults[name]]))] };
}

/**
 * Every check that needs no data, so that a request can be refused before it queues. `earlier` is the definition of
 * the study that the request extends, if it does.
 */
export function checkTuneSettings(
  settings: TuneSettings,
  earlier?: StudyDefinition,
): { task: Task; estimator: Estimator; search: SearchSettings } {
  const given = earlier ? inheritSettings(settings.search ?? {}, earlier) : (settings.search ?? {});
  const named = settings.estimator ?? (earlier?.subject?.estimator as string | undefined);
  const chosen = chooseEstimator({ ...settings, estimator: named, search: given });
  const { task, estimator } = checkTrainSettings({ ...settings, estimator: chosen });
  const search = searchOf(estimator, settings.hyperparameters ?? {}, given);
  defineStudy(search, { seed: 0 });
  return { task, estimator, search };
}

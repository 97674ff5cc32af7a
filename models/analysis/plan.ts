import { freeName } from '../automl/members.js';
import { type Hyperparameters, resolveHyperparameters } from '../core/hyperparameters.js';
import { invalidInput, quote } from '../support/errors.js';
import { checkLimit } from '../support/limits.js';
import type { AnalysisDefinition, AnalysisSpec } from './definition.js';
import { findAnalysis, USUAL_ANALYSES } from './registry.js';
import { group, sample, select, split } from './transforms.js';

const MOST_ANALYSES = 100;
const NAME = /^[^/\p{Cc}]{1,80}$/u;
const CONTAINERS = [group, sample, select, split];

const NEEDS = {
  target: 'needs a target column; name one with target (--target)',
  'other-set': 'needs validation_data or test_data (--validation, --test), or to be nested in a split',
};

export interface AnalyzeSettings {
  target?: string;
  /** By default, each usual analysis that the data allows. */
  analyses?: AnalysisSpec[];
  sampleRows?: number;
}

/** A checked analysis of a request. */
export interface Step {
  name: string;
  /** Its place in the request, for errors. */
  field: string;
  definition: AnalysisDefinition;
  options: Hyperparameters;
  children: Step[];
}

type Available = Record<keyof typeof NEEDS, boolean>;

function planLevel(given: AnalysisSpec[], available: Available, path: string, depth: number): Step[] {
  checkLimit('max-nesting', depth, 'depth of analyses');
  if (given.length > MOST_ANALYSES) throw invalidInput(path, `at most ${MOST_ANALYSES}, got ${given.length}`);
  const usual = USUAL_ANALYSES.filter(({ needs }) => !needs || available[needs]).map(({ name }) => ({ type: name }));
  const specs: AnalysisSpec[] = given.length > 0 ? given : usual;
  const taken = specs.flatMap(({ name }) => (name ? [{ name }] : []));
  return specs.map(({ type, name, options, children = [] }, i): Step => {
    const field = `${path}[${i}]`;
    const definition = findAnalysis(type, `${field}.type`);
    const { needs } = definition;
    if (needs && !available[needs]) throw invalidInput(field, `${quote(type)} ${NEEDS[needs]}`);
    if (name && !NAME.test(name)) {
      throw invalidInput(`${field}.name`, `must be up to 80 characters with no slash, got ${quote(name)}`);
    }
    if (name && specs.findIndex((other) => other.name === name) < i) {
      throw invalidInput(`${field}.name`, `${quote(name)} already names an analysis beside this one`);
    }
    const own = name || freeName(type, taken);
    taken.push({ name: own });
    const inner = definition === split ? { ...available, 'other-set': true } : available;
    const nests = children.length > 0 || CONTAINERS.includes(definition);
    return {
      name: own,
      field,
      definition,
      options: resolveHyperparameters(definition.options, options, `${field}.options`),
      // The usual analyses of an empty container do not count towards the depth that the user wrote.
      children: nests ? planLevel(children, inner, `${field}.children`, depth + Math.sign(children.length)) : [],
    };
  });
}

export function countSteps(steps: Step[]): number {
  return steps.reduce((count, { children }) => count + 1 + countSteps(children), 0);
}

/** Makes every check that needs no data, so that a request can be refused before it queues. */
export function planAnalyses(
  { target, analyses = [], sampleRows }: AnalyzeSettings,
  sets: { validationData?: unknown; testData?: unknown },
): Step[] {
  if (sampleRows !== undefined && !(Number.isInteger(sampleRows) && sampleRows >= 1)) {
    throw invalidInput('sample_rows', `must be a whole number from 1, or left out; got ${quote(sampleRows)}`);
  }
  const available = { target: Boolean(target), 'other-set': Boolean(sets.validationData ?? sets.testData) };
  const steps = planLevel(analyses, available, 'analyses', 1);
  const count = countSteps(steps);
  if (count > MOST_ANALYSES) throw invalidInput('analyses', `at most ${MOST_ANALYSES} in all, got ${count}`);
  return steps;
}

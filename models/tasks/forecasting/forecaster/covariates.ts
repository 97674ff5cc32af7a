import type { InputKind } from '../../../core/estimator.js';
import type { Series } from '../../../data/series.js';
import { listChoices } from '../../../support/errors.js';
import type { ForecastProblem } from '../problem.js';

const ROLES = [
  { role: 'known', kind: 'known-covariates', noun: 'known' },
  { role: 'past', kind: 'past-covariates', noun: 'past' },
  { role: 'statics', kind: 'static-covariates', noun: 'static' },
] as const;

interface User {
  name: string;
  inputs?: readonly InputKind[];
}

function unusedRoles({ schema }: ForecastProblem, { inputs = [] }: User): (typeof ROLES)[number][] {
  return ROLES.filter(({ role, kind }) => !inputs.includes(kind) && schema[role].length > 0);
}

export function unusedCovariateWarnings(problem: ForecastProblem, user: User): string[] {
  return unusedRoles(problem, user).map(({ role, noun }) => {
    const names = problem.schema[role].map(({ name }) => name);
    return `${user.name} cannot use ${noun} covariates, and ignores ${listChoices(names)}`;
  });
}

/** Removes the covariates that a model cannot use, so that it is not asked for them when it predicts either. */
export function withoutUnusedCovariates(problem: ForecastProblem, user: User): ForecastProblem {
  const unused = unusedRoles(problem, user);
  if (unused.length === 0) return problem;
  const schema = { ...problem.schema };
  const layout = { ...problem.layout };
  const emptied: Partial<Series> = {};
  const ignored: string[] = [];
  for (const { role } of unused) {
    ignored.push(...schema[role].map(({ name }) => name));
    schema[role] = [];
    layout[role] = [];
    Object.assign(emptied, { [role]: role === 'statics' ? new Float64Array(0) : [] });
  }
  layout.ignore = [...(layout.ignore ?? []), ...ignored];
  layout.categorical &&= layout.categorical.filter((column) => !ignored.includes(column));
  const strip = (series: Series[]): Series[] => series.map((one) => ({ ...one, ...emptied }));
  return {
    ...problem,
    schema,
    layout,
    inputs: problem.inputs.filter((column) => !ignored.includes(column.name)),
    series: strip(problem.series),
    latest: problem.latest && strip(problem.latest),
    validation: problem.validation && { ...problem.validation, series: strip(problem.validation.series) },
  };
}

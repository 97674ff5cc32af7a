import type { Series } from '../data/series.js';
import { listChoices } from '../errors.js';
import type { InputKind } from '../estimator.js';
import type { ForecastProblem } from './problem.js';

const ROLES = [
  { role: 'known', kind: 'known-covariates', noun: 'known' },
  { role: 'past', kind: 'past-covariates', noun: 'past' },
  { role: 'statics', kind: 'static-covariates', noun: 'static' },
] as const;

/** Removes the covariates that a model cannot use, so that it is not asked for them when it predicts either. */
export function withoutUnusedCovariates(
  problem: ForecastProblem,
  { name, inputs = [] }: { name: string; inputs?: readonly InputKind[] },
  warn: (message: string) => void,
): ForecastProblem {
  const unused = ROLES.filter(({ role, kind }) => !inputs.includes(kind) && problem.schema[role].length > 0);
  if (unused.length === 0) return problem;
  const schema = { ...problem.schema };
  const layout = { ...problem.layout };
  const emptied: Partial<Series> = {};
  const ignored: string[] = [];
  for (const { role, noun } of unused) {
    const names = schema[role].map((covariate) => covariate.name);
    warn(`${name} cannot use ${noun} covariates, and ignores ${listChoices(names)}`);
    ignored.push(...names);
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

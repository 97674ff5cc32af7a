// Forecasts made elsewhere say by their times which windows they are for.
import { formatTimes } from '../../../data/series/times.js';
import type { Series, SeriesSet } from '../../../data/series.js';
import { invalidInput, quote } from '../../../support/errors.js';
import { seriesKey } from '../problem.js';
import { firstCutoff, type WindowPlan } from './windows.js';

type Spans = Map<Series, { first: number; last: number }>;

/** The horizon of forecasts for one window: the most steps that any series has. */
export function submittedHorizon(spans: Spans): number | undefined {
  return [...spans.values()].reduce((most, { first, last }) => Math.max(most, last - first + 1), 0) || undefined;
}

/** The cutoff before each series' forecasts, unless they all lie in the plan's own windows. */
export function submittedCutoffs(
  spans: Spans,
  { schema }: SeriesSet,
  plan: WindowPlan,
  horizon: number,
): { starts: Map<string, number>; warning: string } | undefined {
  const steps = horizon + (plan.windows - 1) * plan.windowStep;
  const cutoffs = [...spans].map(([series, { first, last }]) => {
    const planned = firstCutoff(series, schema, plan);
    // Too many steps are a fault of the table, which the plan's windows will name.
    if ((first >= planned && last < planned + steps) || last - first >= steps) return { series, cutoff: planned };
    let cutoff = first;
    // Closed steps at the start of the horizon have no row.
    while (cutoff + steps - 1 > last && Number.isNaN(series.values[cutoff - 1])) cutoff--;
    return { series, cutoff, moved: true };
  });
  const moved = cutoffs.filter((one) => one.moved);
  if (moved.length === 0) return undefined;
  const [{ series, cutoff }] = moved;
  const example = `those of series ${quote(series.id)} start at ${formatTimes(series, schema, cutoff, 1)[0]}`;
  if (cutoffs.every((one) => one.cutoff >= one.series.values.length)) {
    throw invalidInput(
      'predictions',
      `the data ends before the forecasts: ${example}; give data that has their values`,
    );
  }
  return {
    starts: new Map(cutoffs.map((one) => [seriesKey(one.series), one.cutoff])),
    warning: `the forecasts of ${moved.length} series are not for their last steps, and are scored at their own times: ${example}`,
  };
}

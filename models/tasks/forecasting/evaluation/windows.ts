import type { EvaluationOptions } from '../../../core/task.js';
import { cutoffAt, sliceSeries } from '../../../data/series/times.js';
import type { Series, SeriesSchema, SeriesSet } from '../../../data/series.js';
import { invalidInput, unknownName } from '../../../support/errors.js';
import { checkLimit } from '../../../support/limits.js';
import { type Window, windowAt } from '../forecaster/windows.js';
import { checkWholeNumber } from '../goal.js';
import { AVERAGINGS, type Averaging } from '../metrics/scoring.js';
import { seriesKey } from '../problem.js';

/** Evaluation options, checked and with their defaults. */
export interface WindowPlan extends EvaluationOptions {
  windows: number;
  windowStep: number;
  minContext: number;
  averaging: Averaging;
}

export interface EvaluationWindow extends Window {
  /** The whole series. It never goes to a model. */
  series: Series;
  /** From 0. */
  number: number;
  /** The points before the window. */
  cutoff: number;
}

export function planWindows(options: EvaluationOptions, horizon: number): WindowPlan {
  const { windows = 1, windowStep = horizon, minContext = 1, firstCutoffIndex, firstCutoffTime } = options;
  checkWholeNumber('options.windows', windows, 1);
  checkLimit('max-windows', windows, 'options.windows');
  checkWholeNumber('options.window_step', windowStep, 1);
  checkWholeNumber('options.min_context', minContext, 1);
  checkWholeNumber('options.max_context', options.maxContext, 1);
  const averaging = AVERAGINGS.find((name) => name === (options.averaging ?? 'series'));
  if (!averaging) throw unknownName('options.averaging', 'averaging', options.averaging, AVERAGINGS);
  const plan = { ...options, windows, windowStep, minContext, averaging };
  const field = 'options.first_cutoff_index';
  if (firstCutoffTime !== undefined) {
    if (firstCutoffIndex !== undefined) throw invalidInput(field, 'give this or first_cutoff_time, not both');
    return plan;
  }
  const latest = -horizon - (windows - 1) * windowStep;
  if (firstCutoffIndex === undefined) return { ...plan, firstCutoffIndex: latest };
  if (!Number.isInteger(firstCutoffIndex) || (firstCutoffIndex <= 0 && firstCutoffIndex > latest)) {
    const rule = `must be a whole number above 0, or at most ${latest} to leave room for ${windows} window(s)`;
    throw invalidInput(field, `${rule}, got ${firstCutoffIndex}`);
  }
  return plan;
}

export function firstCutoff(series: Series, schema: SeriesSchema, plan: WindowPlan): number {
  if (plan.firstCutoffTime !== undefined)
    return cutoffAt(series, schema, plan.firstCutoffTime, 'options.first_cutoff_time');
  const index = plan.firstCutoffIndex ?? 0;
  return index < 0 ? series.values.length + index : index;
}

/** The window, with the steps beyond the series' end as missing values. */
function paddedWindow(series: Series, cutoff: number, horizon: number): Window {
  const { context, actual } = windowAt(series, cutoff, horizon);
  if (actual.length === horizon) return { context, actual };
  const padded = new Float64Array(horizon).fill(Number.NaN);
  padded.set(actual);
  return { context, actual: padded };
}

/**
 * The windows with enough points on both sides of their cutoff, series by series. `valuesEach` sizes their forecasts.
 * A series that has a cutoff in `starts` is cut there, and scored on as many of the steps as it has.
 */
export function cutWindows(
  set: SeriesSet,
  plan: WindowPlan,
  horizon: number,
  valuesEach: number,
  starts?: Map<string, number>,
): EvaluationWindow[] {
  const windows: EvaluationWindow[] = [];
  for (const series of set.series) {
    const start = starts?.get(seriesKey(series));
    const first = start ?? firstCutoff(series, set.schema, plan);
    const firstObserved = series.values.findIndex((value) => !Number.isNaN(value));
    for (let number = 0; number < plan.windows; number++) {
      const cutoff = first + number * plan.windowStep;
      if (cutoff < plan.minContext || cutoff + (start === undefined ? horizon : 1) > series.values.length) continue;
      if (firstObserved < 0 || cutoff <= firstObserved) continue;
      const from = Math.max(0, cutoff - (plan.maxContext ?? cutoff));
      const visible = from > 0 ? sliceSeries(series, set.schema, from, cutoff + horizon) : series;
      windows.push({ ...paddedWindow(visible, cutoff - from, horizon), series, number, cutoff });
    }
    checkLimit('max-output-values', windows.length * valuesEach, 'forecast values over all windows');
  }
  if (windows.length > 0) return windows;
  const longest = set.series.reduce((most, { values }) => Math.max(most, values.length), 0);
  throw invalidInput(
    'data',
    `no series has ${plan.minContext} point(s) before a cutoff and ${horizon} after it; the longest has ${longest}`,
  );
}

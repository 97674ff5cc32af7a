import type { Series } from '../../../data/series.js';
import type { ForecastProblem, Validation } from '../problem.js';
import { hasObserved } from './fallback.js';

/** One series cut in two. */
export interface Window {
  /** All that a model may see: nothing after the cutoff but the known covariates of the horizon. */
  context: Series;
  actual: Float64Array;
}

/** The first `length` points, with the known covariates running `ahead` steps further. */
function headOf(series: Series, length: number, ahead: number): Series {
  return {
    ...series,
    values: series.values.subarray(0, length),
    known: series.known.map((values) => values.subarray(0, length + ahead)),
    past: series.past.map((values) => values.subarray(0, length)),
  };
}

export function windowAt(series: Series, cutoff: number, horizon: number): Window {
  return { context: headOf(series, cutoff, horizon), actual: series.values.subarray(cutoff, cutoff + horizon) };
}

/** The windows of a problem's validation data, series by series, each one's oldest first. */
export function validationWindows({ validation, horizon }: ForecastProblem): Window[] {
  return (validation?.series ?? []).flatMap((series, i) => {
    const count = validation?.windows[i] ?? 0;
    const cutoffs = Array.from({ length: count }, (_, window) => series.values.length - (count - window) * horizon);
    return cutoffs.map((cutoff) => windowAt(series, cutoff, horizon));
  });
}

/** More windows than this hardly sharpen the choice between models, and each costs a forecast by every model. */
const ENOUGH_WINDOWS = 400;
const MOST_WINDOWS = 1_500;
const MOST_SCORED_POINTS = 100_000;
const MOST_WINDOWS_A_SERIES = 150;
const DEFAULT_VALIDATION_FRACTION = 0.15;
const SHORTEST_CONTEXT = 3;
/** Windows with little history are unlike the real forecast, and are used only if there are fewer others than this. */
const ENOUGH_TYPICAL_SERIES = 50;
/** Its multiples spread evenly over 0 to 1, so a sample taken by them favours no target. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

export type Sizes = Pick<ForecastProblem, 'horizon' | 'seasonLength' | 'validationFraction'>;

/** Chooses how many horizons to hold out at the end of each series: few when there are many series. */
export function planValidation(series: Series[], { horizon, seasonLength, validationFraction }: Sizes): Validation {
  const most = Math.min(MOST_WINDOWS, Math.ceil(MOST_SCORED_POINTS / horizon));
  const wanted = Math.ceil((validationFraction === undefined ? Math.min(ENOUGH_WINDOWS, most) : most) / series.length);
  const countsWith = (context: number): Int32Array =>
    Int32Array.from(series, ({ values }) => {
      const room = Math.floor(((validationFraction ?? DEFAULT_VALIDATION_FRACTION) * values.length) / horizon);
      const count = Math.max(1, Math.min(room, wanted, MOST_WINDOWS_A_SERIES));
      const cutoff = Math.max(0, values.length - count * horizon);
      return hasObserved(values.subarray(0, cutoff), context) && hasObserved(values.subarray(cutoff), 1) ? count : 0;
    });
  const usedBy = (counts: Int32Array): number => counts.filter((count) => count > 0).length;
  const typical = countsWith(Math.max(SHORTEST_CONTEXT, horizon, 2 * seasonLength));
  const enough = usedBy(typical) >= Math.min(ENOUGH_TYPICAL_SERIES, series.length / 2);
  const counts = enough ? typical : countsWith(SHORTEST_CONTEXT);
  const share = most / usedBy(counts);
  return { series, windows: counts.map((count, i) => ((i * GOLDEN_RATIO) % 1 < share ? count : 0)) };
}

/** The problem with validation data: its own, or else the end of its series. */
export function holdOut(problem: ForecastProblem): ForecastProblem {
  if (problem.validation) return problem;
  const { horizon } = problem;
  const validation = planValidation(problem.series, problem);
  const series = problem.series.map((one, i) =>
    headOf(one, one.values.length - validation.windows[i] * horizon, horizon),
  );
  return { ...problem, series, validation };
}

/** Like `holdOut`, and whatever is held out comes back in `latest`. */
export function holdOutForNow(problem: ForecastProblem): ForecastProblem {
  return problem.validation ? problem : { ...holdOut(problem), latest: problem.series };
}

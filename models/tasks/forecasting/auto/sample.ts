import { deriveSeed, Random } from '../../../support/random.js';
import type { ForecastProblem } from '../problem.js';

/** Every member has to read and prepare each series. Beyond this many, that leaves it no time to learn. */
const SERIES_A_SECOND = 500;
/** A model of all series gains little from more than these. */
const FEWEST_SERIES = 5_000;

/**
 * With more series than the time allows, members learn from a random sample, which holds every series that is
 * backtested. The ensemble still forecasts any series. A user's own validation data are not tied to the series by
 * position, and leave the problem whole.
 */
export function sampleSeries(
  problem: ForecastProblem,
  seconds: number,
  seed: number,
): { problem: ForecastProblem; notes: string[] } {
  const { series, latest, validation } = problem;
  const most = Math.max(FEWEST_SERIES, Math.floor(SERIES_A_SECOND * seconds));
  if (series.length <= most || !validation || validation.given) return { problem, notes: [] };
  const order = new Random(deriveSeed(seed, 'series')).permutation(series.length);
  const isKept = (_: unknown, i: number): boolean => order[i] < most || validation.windows[i] > 0;
  const sample: ForecastProblem = {
    ...problem,
    series: series.filter(isKept),
    latest: latest?.filter(isKept),
    validation: { series: validation.series.filter(isKept), windows: validation.windows.filter(isKept) },
  };
  const note = `the members learned from ${sample.series.length} of the ${series.length} series; more time takes in more`;
  return { problem: sample, notes: [note] };
}

// Hundreds of short monthly and quarterly series, made by summing and slicing the M4 sets.
import { Random } from '../../models/support/random.js';
import { type ForecastSet, m4, plainSchema, plainSeries, splitSet } from './forecast-data.js';
import type { Bench } from './suite.js';

const SHORTEST = 20;
const LONGEST = 300;
const START = Date.UTC(1990, 0, 1);
const WEEKS_A_YEAR = 365.25 / 7;

/** Hours are summed so that a day plays the part of a year. */
const RECIPES = {
  weeks_as_months: { period: 'Weekly', steps: WEEKS_A_YEAR / 12, frequency: 'MS', horizon: 12 },
  weeks_as_quarters: { period: 'Weekly', steps: WEEKS_A_YEAR / 4, frequency: 'QS', horizon: 8 },
  hours_as_months: { period: 'Hourly', steps: 2, frequency: 'MS', horizon: 12 },
  hours_as_quarters: { period: 'Hourly', steps: 6, frequency: 'QS', horizon: 8 },
} as const;

export type ShortSetName = keyof typeof RECIPES;
export const SHORT_SETS = Object.keys(RECIPES) as ShortSetName[];

/** Sums over spans of `steps`, which may take part of a step at either end. */
function sums(values: Float64Array, steps: number): Float64Array {
  return new Float64Array(Math.floor(values.length / steps)).map((_, i) => {
    const [from, to] = [i * steps, (i + 1) * steps];
    let sum = 0;
    for (let t = Math.floor(from); t < Math.min(to, values.length); t++) {
      sum += values[t] * (Math.min(to, t + 1) - Math.max(from, t));
    }
    return Number(sum.toPrecision(8));
  });
}

/** A slice of each series, of 20 to 300 points before the horizon, with short ones the more likely. */
export function shortSet(source: Pick<Bench, 'data'>, name: ShortSetName, seed = 0): ForecastSet {
  const { period, steps, frequency, horizon } = RECIPES[name];
  const random = new Random(seed);
  const series = m4(source, period).full.series.flatMap(({ id, values }) => {
    const whole = sums(values, steps);
    const longest = Math.min(LONGEST, whole.length - horizon);
    if (longest < SHORTEST) return [];
    const length = Math.round(SHORTEST * (longest / SHORTEST) ** random.uniform()) + horizon;
    const from = random.int(whole.length - length + 1);
    return [plainSeries(id, START, whole.slice(from, from + length))];
  });
  return splitSet(name, { schema: plainSchema(frequency), series }, horizon, 1);
}

import type { Series, SeriesSchema } from '../../../data/series.js';
import { type Channel, type Channels, staticNumber } from './channels.js';
import { spreadOf, type Units } from './units.js';

/** The units of the training series, which serve a window that has no values of its own. */
export interface Typical {
  /** For each target, over all series together. */
  units: Units[];
  /** How statics move a series' mean, in those units: a shift for each category, and a slope for each number. */
  shifts: { covariate: number; byCode: Float64Array }[];
  slopes: { channel: Channel; slope: number }[];
}

const MOST_POOLED_VALUES = 100_000;
const BACKFITTING_ROUNDS = 10;
/** As if each effect had been seen to be zero in this many more series. */
const PRIOR_SERIES = 0.5;

function pooledUnits(series: readonly Series[], targets: number): Units[] {
  const pools = Array.from({ length: targets }, (): number[] => []);
  const each = Math.ceil(MOST_POOLED_VALUES / series.length);
  for (const { values, target } of series) {
    for (const value of values.subarray(-each)) pools[target].push(value);
  }
  return pools.map((pool) => {
    const { centre, scale } = spreadOf(Float64Array.from(pool), 0, pool.length);
    return { centre: centre || 0, scale: scale || Math.abs(centre) || 1 };
  });
}

const codeOf = ({ statics }: Series, covariate: number): number => statics[covariate] || 0;

/** Fits an additive model of the series' means by refitting one effect at a time to what the others leave. */
function fitEffects(all: readonly Series[], { units, shifts, slopes }: Typical): void {
  const rows = all.flatMap((series) => {
    const { centre, scale } = units[series.target];
    const left = (spreadOf(series.values, 0, series.values.length).centre - centre) / scale;
    return Number.isNaN(left) ? [] : [{ series, left }];
  });
  for (let round = 0; round < BACKFITTING_ROUNDS; round++) {
    for (const { covariate, byCode } of shifts) {
      const sums = byCode.map((shift) => -PRIOR_SERIES * shift);
      const counts = byCode.map(() => PRIOR_SERIES);
      for (const { series, left } of rows) {
        sums[codeOf(series, covariate)] += left;
        counts[codeOf(series, covariate)]++;
      }
      const changes = sums.map((sum, code) => sum / counts[code]);
      for (const row of rows) row.left -= changes[codeOf(row.series, covariate)];
      for (const [code, change] of changes.entries()) byCode[code] += change;
    }
    for (const effect of slopes) {
      const numbers = rows.map(({ series }) => staticNumber(series, effect.channel));
      const moment = rows.reduce((sum, { left }, i) => sum + left * numbers[i], -PRIOR_SERIES * effect.slope);
      const change = moment / numbers.reduce((sum, number) => sum + number ** 2, PRIOR_SERIES);
      for (const [i, row] of rows.entries()) row.left -= change * numbers[i];
      effect.slope += change;
    }
  }
}

export function planTypical(series: readonly Series[], schema: SeriesSchema, channels?: Channels): Typical {
  const categories = channels?.categories.filter(({ covariate }) => covariate >= 0) ?? [];
  const typical = {
    units: pooledUnits(series, schema.targets.length),
    shifts: categories.map(({ covariate, count }) => ({ covariate, byCode: new Float64Array(count) })),
    slopes: channels?.statics.map((channel) => ({ channel, slope: 0 })) ?? [],
  };
  if (schema.statics.length > 0) fitEffects(series, typical);
  return typical;
}

/** Where a series is expected to lie, going by its target and its statics alone. */
export function expectedUnits({ units, shifts, slopes }: Typical, series: Series): Units {
  let shift = 0;
  for (const { covariate, byCode } of shifts) shift += byCode[codeOf(series, covariate)];
  for (const { channel, slope } of slopes) shift += slope * staticNumber(series, channel);
  const { centre, scale } = units[series.target];
  return { centre: centre + scale * shift, scale };
}

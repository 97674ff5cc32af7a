// Beyond the horizon of one pass, each decile of the forecast is appended to a copy of the past, every copy is
// forecast, and the results are pooled. Continuing the median alone would lose the uncertainty gathered so far.
import { sortedQuantile } from '../../math/sorted-quantile.js';
import { DECILES } from '../../support/quantile-levels.js';
import type { ChronosConfig } from './config.js';
import type { Row } from './patches.js';

/** Rows that are forecast together: an item's targets and covariates. */
export type Group = Row[];
/** For each row of a group, `[level][step]`. */
export type GroupForecast = Float64Array[];
export type ForecastOnce = (groups: Group[], steps: number) => Promise<GroupForecast[]>;

/** Linear between the points, and level beyond them. */
function interpolate(xs: readonly number[], ys: (i: number) => number, x: number): number {
  const above = xs.findIndex((known) => known > x);
  if (above <= 0) return ys(above === 0 ? 0 : xs.length - 1);
  const share = (x - xs[above - 1]) / (xs[above] - xs[above - 1]);
  return ys(above - 1) + share * (ys(above) - ys(above - 1));
}

/** The probability that each level stands for: half the gap between its neighbours. */
function masses(levels: readonly number[]): number[] {
  const gaps = levels.map((_, i) => (levels[i + 1] ?? 1) - (levels[i - 1] ?? 0));
  const sum = gaps.reduce((total, gap) => total + gap);
  return gaps.map((gap) => gap / sum);
}

/** The quantiles of one row's copies together. Chronos-2 weighs each value by its two levels, and Bolt does not. */
function pool({ kind, levels }: ChronosConfig, copies: Float64Array[], steps: number): Float64Array {
  const weights = masses(DECILES).flatMap((outer) => masses(levels).map((inner) => outer * inner));
  const pooled = new Float64Array(levels.length * steps);
  for (let step = 0; step < steps; step++) {
    const values = copies.flatMap((copy) => levels.map((_, level) => copy[level * steps + step]));
    const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
    const sorted = Float64Array.from(order, (i) => values[i]);
    let sum = 0;
    const cumulative = order.map((i) => (sum += weights[i]));
    for (const [i, level] of levels.entries()) {
      pooled[i * steps + step] =
        kind === 'chronos-2' ? interpolate(cumulative, (at) => sorted[at], level) : sortedQuantile(sorted, level);
    }
  }
  return pooled;
}

/** The row once it has followed one level of its forecast. Known values take the place of forecast ones. */
function follow({ past, future }: Row, forecast: Float64Array, levels: number[], level: number): Row {
  const steps = forecast.length / levels.length;
  const longer = new Float64Array(past.length + steps);
  longer.set(past);
  for (let step = 0; step < steps; step++) {
    const known = future?.[step] ?? Number.NaN;
    longer[past.length + step] = Number.isNaN(known)
      ? interpolate(levels, (i) => forecast[i * steps + step], level)
      : known;
  }
  return { past: longer, future: future?.subarray(steps) };
}

async function continueGroup(
  config: ChronosConfig,
  once: ForecastOnce,
  { group, first }: { group: Group; first: GroupForecast },
  horizon: number,
): Promise<GroupForecast> {
  const { levels } = config;
  const whole = group.map(() => new Float64Array(levels.length * horizon));
  let copies = DECILES.map(() => group);
  let latest = first;
  for (let done = 0; ; done += config.horizon) {
    const length = Math.min(config.horizon, horizon - done);
    for (const [row, part] of latest.entries()) {
      for (const i of levels.keys()) whole[row].set(part.subarray(i * length, (i + 1) * length), i * horizon + done);
    }
    const steps = Math.min(config.horizon, horizon - done - length);
    if (steps === 0) return whole;
    copies = copies.map((copy, i) => copy.map((row, at) => follow(row, latest[at], levels, DECILES[i])));
    const forecasts = await once(copies, steps);
    const ofRow = (row: number): Float64Array[] => forecasts.map((forecast) => forecast[row]);
    latest = group.map((_, row) => pool(config, ofRow(row), steps));
  }
}

export async function forecastAnyHorizon(
  config: ChronosConfig,
  once: ForecastOnce,
  groups: Group[],
  horizon: number,
): Promise<GroupForecast[]> {
  const forecasts = await once(groups, Math.min(horizon, config.horizon));
  for (let i = 0; horizon > config.horizon && i < groups.length; i++) {
    forecasts[i] = await continueGroup(config, once, { group: groups[i], first: forecasts[i] }, horizon);
  }
  return forecasts;
}

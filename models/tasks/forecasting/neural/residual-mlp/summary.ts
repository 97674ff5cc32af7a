// What the network is told about a context. Statistics, not the raw values: with those it memorises its windows.
import { bounded } from '../channels.js';
import type { Context } from './context.js';
import type { FeatureWriter } from './feature-writer.js';
import type { Plan } from './plan.js';

/** The most past seasons that are described, and mixed into the forecast. */
const MOST_SEASONS = 14;
const FEWEST_RECENT = 26;
const MOST_RECENT = 48;
const COARSE_PARTS = 12;
const RECENT_SPANS = [1, 3, 7];
const LARGEST_CORRELATED = 3;

export function pastSeasons({ context, season }: Plan): number {
  return Math.min(MOST_SEASONS, context / season - 1);
}

export function meanBetween(values: Float64Array, from: number, to: number): number {
  let sum = 0;
  for (let t = from; t < to; t++) sum += values[t];
  return sum / (to - from);
}

/** The mean absolute gap between the values from `from` on and those `lag` steps before them, less `shift`. */
function meanGap(values: Float64Array, lag: number, from: number, shift = 0): number {
  let sum = 0;
  for (let t = from; t < values.length; t++) sum += Math.abs(values[t] - values[t - lag] - shift);
  return sum / (values.length - from);
}

/** How far the last `count` changes repeated those `lag` steps before: a regression slope. */
function repetition(changes: Float64Array, lag: number, count: number): number {
  let products = 0;
  let squares = 0;
  for (let t = Math.max(lag, changes.length - count); t < changes.length; t++) {
    const earlier = bounded(changes[t - lag], LARGEST_CORRELATED);
    const later = bounded(changes[t], LARGEST_CORRELATED);
    products += earlier * later;
    squares += (earlier * earlier + later * later) / 2;
  }
  return products / (squares + 1);
}

function writeRecent({ values, changes, spread }: Context, { context, season }: Plan, writer: FeatureWriter): void {
  const count = Math.min(context - season, Math.max(FEWEST_RECENT, Math.min(MOST_RECENT, 2 * season)));
  writer.putRange(values, context - count, count, 0, 1 / spread);
  for (let t = context - count; t < context; t++) writer.putSquashed(changes[t]);
  for (const span of RECENT_SPANS) {
    const from = Math.max(season, context - span * Math.max(season, 4));
    let size = 0;
    for (let t = from; t < context; t++) size += Math.abs(changes[t]);
    writer.putError(size / (context - from));
    writer.put(meanBetween(changes, from, context));
  }
}

/** How well other naive forecasts would have done, against the seasonal one. */
function writeBaselineErrors(
  { values, changes, realCount }: Context,
  plan: Plan,
  horizon: number,
  writer: FeatureWriter,
): void {
  const { context, season, echoes: longLags } = plan;
  // A short series has only padding before this.
  const first = context - season - realCount;
  for (const lag of season > 1 ? [1, 2 * season, 3 * season, 7 * season] : [2, 4, 13, 52]) {
    if (lag < context) writer.putError(first + lag < context ? meanGap(values, lag, first + lag) : 1);
  }
  for (const lag of season > 1 ? [1, season] : [1]) {
    const from = first + season + lag;
    writer.putError(from < context ? meanGap(changes, lag, from) : 1);
  }
  for (const lag of longLags) {
    if (lag >= context) continue;
    for (const count of [context, horizon]) writer.put(LARGEST_CORRELATED * repetition(changes, lag, count));
  }
}

/** How the last season differs from each earlier one, in level and in shape. */
function writeSeasons({ values, spread }: Context, plan: Plan, writer: FeatureWriter): void {
  const { context, season } = plan;
  const last = meanBetween(values, context - season, context);
  for (let back = 1; season > 1 && back <= pastSeasons(plan); back++) {
    const end = context - back * season;
    const shift = last - meanBetween(values, end - season, end);
    writer.putSquashed(shift);
    writer.putError(meanGap(values, back * season, context - season, shift));
  }
  const seasonsCover = season >= COARSE_PARTS && season <= MOST_RECENT;
  const edge = (part: number): number => Math.floor((part * context) / COARSE_PARTS);
  for (let part = 0; !seasonsCover && part < COARSE_PARTS; part++) {
    writer.put(meanBetween(values, edge(part), edge(part + 1)) / spread);
  }
}

export function writeSummary(context: Context, plan: Plan, horizon: number, writer: FeatureWriter): void {
  const { units, spread, realCount } = context;
  writeRecent(context, plan, writer);
  writeBaselineErrors(context, plan, horizon, writer);
  writeSeasons(context, plan, writer);
  writer.put(Math.log(spread));
  writer.put(Math.asinh(units.centre / (units.scale * spread)) / 3);
  writer.put(1 - realCount / (plan.context - plan.season));
  writer.put(2 / (1 + realCount));
}

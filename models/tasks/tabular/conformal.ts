// Split conformal prediction (Vovk, Gammerman and Shafer, 2005) from held-out rows. Intervals are Mondrian: rows are
// grouped by their prediction, since errors often grow with it. Label sets are Sadinle, Lei and Wasserman's (2019).
import { gather } from '../../math/indices.js';
import { ascendingOrder } from '../../math/ranks.js';
import { type Goal, isClassification, outputWidth } from './goal.js';
import { decide, type Truth } from './scoring.js';

/** Nonconformity scores: all of a few rows', or evenly spaced order statistics of many. */
interface Scores {
  sorted: Float64Array;
  rowCount: number;
}

export interface Conformal {
  /** The highest prediction of each group but the last. */
  edges: number[];
  /** Signed errors by group, or for classes one list of 1 − the true class's probability. */
  groups: Scores[];
  /** The labels are never negative, so no bound is. */
  nonNegative: boolean;
}

/** A 5% tail of this many rows rests on 25 of them. */
const ROWS_PER_GROUP = 500;
const MOST_GROUPS = 8;
/** The next stretch of time is worse than each of three earlier ones one time in four. */
const STRETCHES = 3;
/** Enough for a 10% tail to rest on 5 rows. */
const ROWS_PER_STRETCH = 50;
/** Levels then round outwards by at most 0.1%. */
const MOST_SCORES = 1_000;

function scoresOf(values: Float64Array): Scores {
  const all = values.toSorted();
  const count = Math.min(all.length, MOST_SCORES);
  const sorted = new Float64Array(count).map(
    (_, i) => all[Math.round((i * (all.length - 1)) / Math.max(1, count - 1))],
  );
  return { sorted, rowCount: all.length };
}

/** The order statistic that a new row's score stays under (or for a level below a half, over) often enough. */
function boundAt({ sorted, rowCount }: Scores, level: number): number {
  const outwards = level >= 0.5 ? Math.ceil : Math.floor;
  // Rounding first keeps 0.9 × 10 from counting as more than 9.
  const rank = outwards(Number((level * (rowCount + 1)).toFixed(9))) - 1;
  const index = outwards((rank * (sorted.length - 1)) / Math.max(1, rowCount - 1));
  return sorted[Math.max(0, Math.min(sorted.length - 1, index))];
}

const bothSigns = (errors: Float64Array): Scores => scoresOf(Float64Array.from([...errors, ...errors.map((e) => -e)]));

function stretchesOf(errors: Float64Array, times: Float64Array): Scores[] {
  const inOrder = gather(errors, ascendingOrder(times));
  const size = Math.ceil(inOrder.length / (inOrder.length < STRETCHES * ROWS_PER_STRETCH ? 1 : STRETCHES));
  return Array.from({ length: Math.ceil(inOrder.length / size) }, (_, i) =>
    bothSigns(inOrder.subarray(i * size, (i + 1) * size)),
  );
}

/** At each level, the widest of these errors and those of any stretch of time: small ones may only mean a calm spell. */
function widest(errors: Float64Array, stretches: Scores[]): Scores {
  const own = bothSigns(errors);
  const sorted = own.sorted.map((score, i) => {
    const share = i / (own.sorted.length - 1);
    const others = stretches.map((other) => other.sorted[Math.round(share * (other.sorted.length - 1))]);
    return share < 0.5 ? Math.min(score, ...others) : Math.max(score, ...others);
  });
  return { sorted, rowCount: errors.length };
}

/** With `times`, errors count with both signs: which way the past drifted says little of the future. */
export function fitConformal(goal: Goal, truth: Truth & { times?: Float64Array }, outputs: Float64Array): Conformal {
  const { labels, times } = truth;
  if (isClassification(goal)) {
    const width = outputWidth(goal);
    const scores = labels.map((label, row) => 1 - outputs[row * width + label]);
    return { edges: [], groups: [scoresOf(scores)], nonNegative: false };
  }
  const predicted = decide(goal, outputs);
  const order = ascendingOrder(predicted);
  const errors = labels.map((label, row) => label - predicted[row]);
  const stretches = times && stretchesOf(errors, times);
  const size = order.length / Math.max(1, Math.min(MOST_GROUPS, Math.floor(order.length / ROWS_PER_GROUP)));
  const conformal: Conformal = { edges: [], groups: [], nonNegative: labels.every((label) => label >= 0) };
  for (let start = 0; start < order.length; ) {
    let end = Math.floor(start + size);
    // Equal predictions stay together, and a remnant joins the group before it.
    while (end < order.length && predicted[order[end]] === predicted[order[end - 1]]) end++;
    if (order.length - end < ROWS_PER_GROUP) end = order.length;
    else conformal.edges.push(predicted[order[end - 1]]);
    const own = gather(errors, order.subarray(start, end));
    conformal.groups.push(stretches ? widest(own, stretches) : scoresOf(own));
    start = end;
  }
  return conformal;
}

/** For each prediction, the value that the truth stays under with this probability. */
export function conformalQuantile(conformal: Conformal, predicted: Float64Array, level: number): Float64Array {
  const { edges, groups, nonNegative } = conformal;
  const offsets = groups.map((scores) => boundAt(scores, level));
  return predicted.map((value) => {
    const group = edges.findIndex((edge) => value <= edge);
    const bound = value + offsets[group < 0 ? edges.length : group];
    return nonNegative ? Math.max(0, bound) : bound;
  });
}

/** Each row's classes, likeliest first. The likeliest is always there, so no set is empty. */
export function labelSets({ groups }: Conformal, outputs: Float64Array, width: number, coverage: number): number[][] {
  const most = boundAt(groups[0], Math.max(0.5, coverage));
  return Array.from({ length: outputs.length / width }, (_, row) => {
    const own = outputs.subarray(row * width, (row + 1) * width);
    const order = [...own.keys()].sort((a, b) => own[b] - own[a]);
    return order.filter((k, place) => place === 0 || 1 - own[k] <= most);
  });
}

/** The guarantee needs a held-out row beyond the bound, so a tail of this share needs enough of them. */
export function tooFewRowsWarning({ groups }: Conformal, tail: number): string | undefined {
  const rows = Math.min(...groups.map(({ rowCount }) => rowCount));
  const needed = Math.ceil(1 / tail - 1 - 1e-9);
  if (rows >= needed) return undefined;
  return `a level this high needs ${needed} held-out rows, and ${rows} were scored, so the bounds may be too narrow`;
}

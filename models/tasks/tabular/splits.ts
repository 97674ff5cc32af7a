import type { Labels } from '../../data/feature-matrix.js';
import { gather, indices } from '../../math/indices.js';
import { ascendingOrder } from '../../math/ranks.js';
import { classTotals } from '../../math/weighted.js';
import { deriveSeed, Random } from '../../support/random.js';
import { type Goal, isClassification } from './goal.js';

/** Row numbers, each list ascending. */
export interface RowSplit {
  train: Int32Array;
  validation: Int32Array;
}

/** Under a time order, this share of the rows is held out: a shorter stretch would only show the very near future. */
const NEWEST_SHARE = 0.2;
/** Forward folds cover this share of the rows, so that the first still learns from a fair part of them. */
const FORWARD_SHARE = 0.6;
/** Each forward fold then looks as far ahead as a single holdout does. */
export const FORWARD_FOLDS = Math.round(FORWARD_SHARE / NEWEST_SHARE);

/** The rows in order of label, and in random order among equal labels. */
function stratifiedOrder(labels: Float64Array, random: Random): Int32Array {
  const shuffled = random.permutation(labels.length);
  return ascendingOrder(gather(labels, shuffled)).map((position) => shuffled[position]);
}

/** Gives each row a fold, so that every fold has its share of each class, or of each range of a numeric label. */
export function assignFolds(labels: Float64Array, count: number, seed: number): Uint8Array {
  const random = new Random(deriveSeed(seed, 'folds'));
  const order = stratifiedOrder(labels, random);
  const folds = new Uint8Array(labels.length);
  const deck = random.permutation(count);
  for (let i = 0; i < order.length; i++) {
    if (i % count === 0) random.shuffle(deck);
    folds[order[i]] = deck[i % count];
  }
  return folds;
}

/** The rows of one fold, and all the others. */
export function splitAt(folds: Uint8Array, fold: number): RowSplit {
  let count = 0;
  for (const own of folds) count += Number(own === fold);
  const split = { train: new Int32Array(folds.length - count), validation: new Int32Array(count) };
  for (let row = 0, held = 0; row < folds.length; row++) {
    if (folds[row] === fold) split.validation[held++] = row;
    else split.train[row - held] = row;
  }
  return split;
}

/** A fifth of a small table, falling to a fiftieth of a large one. */
function defaultFraction(rows: number): number {
  return Math.max(0.02, Math.min(0.2, Math.max(1000, Math.min(0.1 * rows, 20_000)) / rows));
}

/** Puts a stratified share of the rows in fold 0 and the rest in fold 1. Every class keeps a training row. */
export function assignHoldout(goal: Goal, labels: Float64Array, seed: number, fraction?: number): Uint8Array {
  const random = new Random(deriveSeed(seed, 'holdout'));
  const order = stratifiedOrder(labels, random);
  const wanted = Math.round((fraction ?? defaultFraction(labels.length)) * labels.length);
  const count = Math.max(1, Math.min(labels.length - 1, wanted));
  const left = isClassification(goal) ? classTotals(labels, goal.classes.length) : undefined;
  const folds = new Uint8Array(labels.length).fill(1);
  for (let i = 0; i < count; i++) {
    const start = Math.floor((i * labels.length) / count);
    const row = order[start + random.int(Math.floor(((i + 1) * labels.length) / count) - start)];
    if (!left || left[labels[row]]-- > 1) folds[row] = 0;
  }
  if (!folds.includes(0)) folds[order[0]] = 0;
  return folds;
}

/** The rows of each group, with the groups in order of their mean label. */
function stratifiedGroups(labels: Float64Array, groups: Int32Array, random: Random): number[][] {
  const byGroup = new Map<number, number[]>();
  for (const [row, group] of groups.entries()) {
    if (byGroup.has(group)) byGroup.get(group)?.push(row);
    else byGroup.set(group, [row]);
  }
  const members = [...byGroup.values()];
  const means = Float64Array.from(members, (rows) => rows.reduce((sum, row) => sum + labels[row], 0) / rows.length);
  return Array.from(stratifiedOrder(means, random), (group) => members[group]);
}

/** Deals the groups out a round at a time, the largest to the fold with the fewest rows. */
export function assignGroupFolds(labels: Float64Array, groups: Int32Array, count: number, seed: number): Uint8Array {
  const random = new Random(deriveSeed(seed, 'folds'));
  const members = stratifiedGroups(labels, groups, random);
  const folds = new Uint8Array(labels.length);
  const sizes = new Array<number>(count).fill(0);
  for (let start = 0; start < members.length; start += count) {
    const round = members.slice(start, start + count).sort((a, b) => b.length - a.length);
    const lightest = random.permutation(count).sort((a, b) => sizes[a] - sizes[b]);
    for (const [i, rows] of round.entries()) {
      for (const row of rows) folds[row] = lightest[i];
      sizes[lightest[i]] += rows.length;
    }
  }
  return folds;
}

/** Puts whole groups in fold 0 whenever it falls short of its share. Each side gets a group, if there are two. */
function assignGroupHoldout(labels: Float64Array, groups: Int32Array, seed: number, fraction: number): Uint8Array {
  const members = stratifiedGroups(labels, groups, new Random(deriveSeed(seed, 'holdout')));
  const folds = new Uint8Array(labels.length).fill(1);
  const put = (rows: number[], fold: number): void => {
    for (const row of rows) folds[row] = fold;
  };
  // The choice looks only at earlier groups, so that large ones are held out as often as small ones.
  let owed = (fraction - 0.5) * (labels.length / members.length);
  for (const rows of members) {
    const held = owed > 0;
    if (held) put(rows, 0);
    owed += (fraction - Number(held)) * rows.length;
  }
  if (!folds.includes(0)) put(members[members.length >> 1], 0);
  if (!folds.includes(1)) put(members[0], 1);
  return folds;
}

/** Validates on the rows from time `from` up to `to`, and learns from the earlier ones. */
function forwardSplit({ groups }: Labels, times: Float64Array, from: number, to: number): RowSplit {
  const all = indices(times.length);
  const train = all.filter((row) => times[row] < from);
  const validation = all.filter((row) => times[row] >= from && times[row] < to);
  if (!groups) return { train, validation };
  // Groups that are new by then are validated on. Where all go back further, every fifth is kept from training.
  const known = new Set(gather(groups, train));
  const fresh = validation.filter((row) => !known.has(groups[row]));
  if (fresh.length >= NEWEST_SHARE * validation.length) return { train, validation: fresh };
  const present = [...new Set(gather(groups, validation))];
  const held = new Set(present.filter((group, i) => !known.has(group) || i % Math.round(1 / NEWEST_SHARE) === 0));
  return {
    train: train.filter((row) => !held.has(groups[row])),
    validation: validation.filter((row) => held.has(groups[row])),
  };
}

/** Cuts the newest `share` of the rows into stretches, never between rows of one time. */
function forwardSplits(rows: Labels, times: Float64Array, count: number, share: number): RowSplit[] {
  const sorted = times.toSorted();
  const second = sorted.find((time) => time > sorted[0]) ?? Infinity;
  const timeAt = (place: number): number => Math.max(second, sorted[Math.floor(place * sorted.length)] ?? -Infinity);
  const cuts = [...new Set(Array.from(indices(count), (k) => timeAt(1 - share + (share * k) / count)))];
  return cuts.map((from, k) => forwardSplit(rows, times, from, cuts[k + 1] ?? Infinity));
}

const hasBothSides = ({ train, validation }: RowSplit): boolean => train.length > 0 && validation.length > 0;

function splitsOf(folds: Uint8Array, count: number): RowSplit[] {
  return Array.from(indices(count), (fold) => splitAt(folds, fold));
}

/**
 * Up to `count` folds: forward in time, oldest first; else by group; else stratified. A few of the rows may lie in one
 * group or at one time, and are then split at random.
 */
export function foldSplits(rows: Labels, count: number, seed: number): RowSplit[] {
  const { labels, groups, times } = rows;
  const kept = times
    ? forwardSplits(rows, times, count, FORWARD_SHARE)
    : groups && splitsOf(assignGroupFolds(labels, groups, count, seed), count);
  return kept?.some(hasBothSides) ? kept.filter(hasBothSides) : splitsOf(assignFolds(labels, count, seed), count);
}

/** One set of validation rows, chosen in the same way. */
export function holdoutSplit(goal: Goal, rows: Labels, seed: number, fraction?: number): RowSplit {
  const { labels, groups, times } = rows;
  const kept = times
    ? forwardSplits(rows, times, 1, fraction ?? NEWEST_SHARE)[0]
    : groups && splitAt(assignGroupHoldout(labels, groups, seed, fraction ?? defaultFraction(labels.length)), 0);
  return kept && hasBothSides(kept) ? kept : splitAt(assignHoldout(goal, labels, seed, fraction), 0);
}

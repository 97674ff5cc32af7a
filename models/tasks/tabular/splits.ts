import { gather } from '../../math/indices.js';
import { ascendingOrder } from '../../math/ranks.js';
import { classTotals } from '../../math/weighted.js';
import { deriveSeed, Random } from '../../support/random.js';
import { type Goal, isClassification } from './goal.js';
import { type TabularProblem, takeLabelled } from './problem.js';

/** Row numbers, each list ascending. */
export interface RowSplit {
  train: Int32Array;
  validation: Int32Array;
}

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

/** The problem with validation data: the user's own, or a stratified share of the training rows. */
export function holdOut(problem: TabularProblem, seed: number): TabularProblem {
  if (problem.validation) return problem;
  const { goal, train, spec } = problem;
  const split = splitAt(assignHoldout(goal, train.labels, seed, spec.validationFraction), 0);
  return {
    ...problem,
    train: takeLabelled(train, split.train),
    validation: takeLabelled(train, split.validation),
    heldOut: true,
  };
}

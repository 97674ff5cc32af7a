// Finds the pairs of columns that say the same, without comparing every row of every pair of a wide table.
import { dot } from '../math/cholesky.js';
import { Random } from '../support/random.js';
import { type Groups, ranksAmong } from './groups.js';
import type { NumericColumn, ScalarColumn } from './profile.js';

export interface Feature {
  column: ScalarColumn;
  groups: Groups;
  /** Rows that do not hold its commonest value. */
  informative: number;
}

/** Is told of each pair that may be alike, with a way to measure it. It answers false to end the search. */
export type Visit = (a: Feature, b: Feature, similarity: () => number) => boolean;

const SKETCH_BITS = 64;
const MOST_LEVELS = 1_000;
const ROWS_PER_LEVEL = 5;

/** Centred ranks of length 1, so that a dot product is a rank correlation. Gaps count as the middle rank. */
function unitRanks({ column, groups }: Feature): Float64Array {
  const ranks = ranksAmong(groups, (column as NumericColumn).values);
  const middle = (ranks.reduce((count, rank) => count + Number(rank > 0), 0) + 1) / 2;
  for (let row = 0; row < ranks.length; row++) ranks[row] = ranks[row] - middle || 0;
  const length = Math.sqrt(dot(ranks, ranks)) || 1;
  return ranks.map((rank) => rank / length);
}

function countBits(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** SimHash, two words a vector: the signs of random projections, of which angle / π differ between two vectors. */
function sketch(vectors: Float64Array[], seed: number): Int32Array {
  const random = new Random(seed);
  const weights = new Float64Array(vectors[0]?.length ?? 0).map(() => random.normal());
  const words = new Int32Array(2 * vectors.length);
  for (const [i, vector] of vectors.entries()) {
    const sums = new Float64Array(SKETCH_BITS);
    for (let row = 0; row < vector.length; row++) sums[row % SKETCH_BITS] += weights[row] * vector[row];
    for (let bit = 0; bit < SKETCH_BITS; bit++) if (sums[bit] > 0) words[2 * i + (bit >> 5)] |= 1 << (bit & 31);
  }
  return words;
}

/** Numeric columns that rank the rows alike, or in reverse. With `screen`, only pairs whose sketches are close. */
export function visitRankedPairs(
  features: Feature[],
  { threshold, screen, seed }: { threshold: number; screen: boolean; seed: number },
  visit: Visit,
): void {
  const numeric = features.filter(({ column }) => column.type !== 'text');
  const vectors = numeric.map(unitRanks);
  const words = sketch(vectors, seed);
  const expected = (SKETCH_BITS * Math.acos(threshold)) / Math.PI;
  const most = screen ? expected + 4 * Math.sqrt(expected) + 2 : SKETCH_BITS;
  for (let j = 1; j < numeric.length; j++) {
    for (let i = 0; i < j; i++) {
      const differing = countBits(words[2 * i] ^ words[2 * j]) + countBits(words[2 * i + 1] ^ words[2 * j + 1]);
      if (differing > most && differing < SKETCH_BITS - most) continue;
      if (!visit(numeric[i], numeric[j], () => Math.min(1, Math.abs(dot(vectors[i], vectors[j]))))) return;
    }
  }
}

function levelsOf({ order, starts }: Groups): Int32Array {
  const levels = new Int32Array(order.length);
  for (let level = 1; level < starts.length; level++) {
    for (let i = starts[level - 1]; i < starts[level]; i++) levels[order[i]] = level - 1;
  }
  return levels;
}

/** The rows that the best renaming of one column's values to another's gets wrong. `counts` are zeros to work in. */
function misses({ order, starts }: Groups, levels: Int32Array, counts: Int32Array): number {
  let hits = 0;
  for (let group = 1; group < starts.length; group++) {
    let most = 0;
    for (let i = starts[group - 1]; i < starts[group]; i++) most = Math.max(most, ++counts[levels[order[i]]]);
    for (let i = starts[group - 1]; i < starts[group]; i++) counts[levels[order[i]]] = 0;
    hits += most;
  }
  return order.length - hits;
}

/** Columns of few values, of any type, that group the rows alike under other names. */
export function visitRenamedPairs(features: Feature[], threshold: number, visit: Visit): void {
  const coded = features
    .filter(({ groups }) => groups.starts.length - 1 <= Math.min(MOST_LEVELS, groups.order.length / ROWS_PER_LEVEL))
    .sort((a, b) => a.informative - b.informative);
  const levels = coded.map(({ groups }) => levelsOf(groups));
  const counts = new Int32Array(MOST_LEVELS);
  for (const [i, a] of coded.entries()) {
    // Twins have about as many rows outside their commonest value.
    for (let j = i + 1; j < coded.length && a.informative >= threshold * coded[j].informative; j++) {
      const b = coded[j];
      const agreement = (): number => {
        const forward = 1 - misses(a.groups, levels[j], counts) / b.informative;
        return forward < threshold
          ? forward
          : Math.min(forward, 1 - misses(b.groups, levels[i], counts) / a.informative);
      };
      if (!visit(a, b, agreement)) return;
    }
  }
}

// Fills training batches. The queries of a batch come first, and then their responses.
import { type NumberArray, type Specs, sizeOf } from '../../engine/index.js';
import { weightedDeviation, weightedMean, weightedQuantile } from '../../math/weighted.js';
import { checkLimit } from '../../support/limits.js';
import { epochSampler, type TrainingJob } from '../../training/index.js';
import { type MatchGoal, shareOf } from './goal.js';
import type { HardNegatives } from './hard-negatives.js';
import { knownMatches } from './known-matches.js';
import type { Pairs } from './problem.js';
import { OVERLAP_FEATURES, type Overlap } from './text/overlap.js';
import type { Tower } from './towers/tower.js';

/** The share of texts that training sees whole. The rest lose their ends, so that a few cannot slow every step. */
const WHOLE_TEXTS = 0.99;
const MOST_PADDED_TOKENS = 4096;
const FEWEST_PAIRS = 4;
/** Room for tokens beyond a batch's mean, in standard deviations. A pair that finds none waits for the next epoch. */
const SPARE_ROOM = 1.5;

interface Packing {
  lengths: number[];
  longest: number;
  room: number;
}

function planPacking(
  whole: number[],
  { queries, responses }: Pairs,
  wanted: (longest: number) => number,
): [Packing, number] {
  const used = Float64Array.from([...queries, ...responses], (id) => whole[id]);
  const longest = Math.ceil(weightedQuantile(used, undefined, WHOLE_TEXTS));
  const lengths = whole.map((length) => Math.min(length, longest));
  const totals = Float64Array.from(queries, (query, i) => lengths[query] + lengths[responses[i]]);
  const size = wanted(longest);
  const likely = size * weightedMean(totals) + SPARE_ROOM * Math.sqrt(size) * weightedDeviation(totals);
  return [{ lengths, longest, room: Math.min(2 * size * longest, Math.max(2 * longest, Math.ceil(likely))) }, size];
}

/** Lays the tokens end to end, and gives the pairs that found no room. */
function pack(batch: Record<string, NumberArray>, ids: number[], values: Float32Array[], packing: Packing): number[] {
  const { lengths, longest, room } = packing;
  const size = ids.length / 2;
  const width = batch.x.length / room;
  for (const name of ['mask', 'slots', 'origins']) batch[name].fill(0);
  const leftOut: number[] = [];
  let used = 0;
  for (let pair = 0; pair < size; pair++) {
    const fits = used + lengths[ids[pair]] + lengths[ids[size + pair]] <= room;
    if (!fits) leftOut.push(pair);
    for (const text of [pair, size + pair]) {
      const length = fits ? lengths[ids[text]] : 0;
      batch.x.set(values[text].subarray(0, length * width), used * width);
      batch.mask.fill(1, text * longest, text * longest + Math.max(1, length));
      for (let slot = text * longest; slot < text * longest + length; slot++) {
        batch.slots[slot] = used;
        batch.origins[used++] = slot;
      }
    }
  }
  batch.x.fill(0, used * width);
  return leftOut;
}

export interface BatchSource {
  tower: Tower;
  pairs: Pairs;
  goal: MatchGoal;
  negatives?: HardNegatives;
  overlap?: Overlap;
  batchSize?: number;
  seed: number;
}

export function pairBatches(source: BatchSource): Pick<TrainingJob, 'batch' | 'fill'> & { stepsPerEpoch: number } {
  const { tower, pairs, goal, negatives, overlap } = source;
  const count = pairs.queries.length;
  const sizeFor = (longest: number): number => {
    const fitting = Math.max(FEWEST_PAIRS, Math.floor(MOST_PADDED_TOKENS / (2 * longest)));
    return Math.min(count, source.batchSize ?? Math.min(tower.plan.batchSize, fitting));
  };
  const { lengths } = tower.reading;
  const [packing, size] = lengths ? planPacking(lengths, pairs, sizeFor) : [undefined, sizeFor(1)];
  const batch: Specs = {
    x: { shape: [packing?.room ?? 2 * size, ...tower.shape] },
    target: { shape: [size] },
    weight: { shape: [size] },
    excluded: { shape: [size, size] },
    ...(overlap && { overlap: { shape: [size, OVERLAP_FEATURES] } }),
    ...(packing && {
      mask: { shape: [2 * size, packing.longest] },
      slots: { shape: [2 * size * packing.longest], dtype: 'int32' },
      origins: { shape: [packing.room], dtype: 'int32' },
    }),
  };
  checkLimit('max-output-values', sizeOf(batch.x.shape), 'values of a training batch');
  const { stepsPerEpoch, rowsAt } = epochSampler(count, size, source.seed);
  const isKnown = knownMatches(pairs, goal);
  const meanWeight = weightedMean(pairs.weights);
  const entrySize = sizeOf(tower.shape);

  const fill: TrainingJob['fill'] = async (arrays, { step, random }) => {
    const rows = Array.from(rowsAt(step));
    negatives?.mixInto(rows, random);
    const [queries, responses] = [pairs.queries, pairs.responses].map((side) => rows.map((row) => side[row]));
    const ids = [...queries, ...responses];
    const values = tower.augment ? [] : await tower.reading.values(ids.map((id) => tower.viewOf?.(id, random) ?? id));
    const leftOut = new Set(packing && pack(arrays, ids, values, packing));
    if (!packing) for (const [i, own] of values.entries()) arrays.x.set(own, i * entrySize);
    for (const [i, row] of rows.entries()) {
      const placeOf = (at: number): Float32Array =>
        arrays.x.subarray(at * entrySize, (at + 1) * entrySize) as Float32Array;
      tower.augment?.([queries[i], responses[i]], [placeOf(i), placeOf(size + i)], random);
      arrays.target[i] = shareOf(goal, pairs.labels[row]);
      arrays.weight[i] = leftOut.has(i) ? 0 : pairs.weights[row] / meanWeight;
      if (overlap) arrays.overlap.set(overlap(queries[i], responses[i]), i * OVERLAP_FEATURES);
      for (let j = 0; j < size; j++) {
        const unfit = leftOut.has(i) || leftOut.has(j) || isKnown(queries[i], responses[j]);
        arrays.excluded[i * size + j] = Number(i !== j && unfit);
      }
    }
  };
  return { batch, fill, stepsPerEpoch };
}

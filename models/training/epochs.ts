import { deriveSeed, Random } from '../support/random.js';

export interface EpochSampler {
  stepsPerEpoch: number;
  /** The rows of a step. The array is used again by the next call. */
  rowsAt(step: number): Int32Array;
}

/**
 * Goes through the rows in a new order each epoch. An epoch's last batch is filled up from its first rows. The rows
 * follow from the step alone, so a resumed run sees the same ones.
 */
export function epochSampler(rowCount: number, batchSize: number, seed: number): EpochSampler {
  const stepsPerEpoch = Math.ceil(rowCount / batchSize);
  const rows = new Int32Array(batchSize);
  let shuffledFor = -1;
  let order: Int32Array = rows;
  return {
    stepsPerEpoch,
    rowsAt(step) {
      const epoch = Math.floor(step / stepsPerEpoch);
      if (epoch !== shuffledFor) order = new Random(deriveSeed(seed, 'epoch', epoch)).permutation(rowCount);
      shuffledFor = epoch;
      const start = (step % stepsPerEpoch) * batchSize;
      for (let i = 0; i < batchSize; i++) rows[i] = order[(start + i) % rowCount];
      return rows;
    },
  };
}

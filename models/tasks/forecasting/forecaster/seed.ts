import type { Series } from '../../../data/series.js';
import { deriveSeed } from '../../../support/random.js';

const VALUES_HASHED = 4;

/** A seed from the series' own content, since an id that was left out stands for its place in the batch. */
export function seriesSeed(seed: number, { values, statics, target, start }: Series): number {
  return deriveSeed(seed, target, start, values.length, ...values.subarray(-VALUES_HASHED), ...statics);
}

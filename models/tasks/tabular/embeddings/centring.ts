// Embeddings of one kind of text or photo share most of their direction. Centred and scaled, they show what differs.
import type { Embedding } from '../../../data/features/embedding.js';
import type { Features } from '../../../data/features/pipeline.js';
import { FitserveError } from '../../../support/errors.js';
import type { Points } from '../kernel/system.js';

export function embeddingsOf({ embeddings }: Features): Embedding[] {
  if (embeddings?.length) return embeddings;
  const remedy = 'it needs a column of sentences or photos, and the pretrained model or one named in `encoder`';
  throw new FitserveError('failed-precondition', `no column was embedded for this estimator: ${remedy}`);
}

const isPresent = (vector: Float32Array): boolean => vector.some((value) => value !== 0);

/** The mean of each embedded column, over the cells that are not missing. */
export function fitCentres(features: Features): Float32Array[] {
  return embeddingsOf(features).map(({ width, values }) => {
    const sums = new Float64Array(width);
    let count = 0;
    for (let at = 0; at < values.length; at += width) {
      count += Number(isPresent(values.subarray(at, at + width)));
      for (let i = 0; i < width; i++) sums[i] += values[at + i];
    }
    return Float32Array.from(sums, (sum) => sum / Math.max(1, count));
  });
}

/** The columns side by side, each centred and of one length, so that a row with all of them has length 1. */
export function centredRows(centres: Float32Array[], features: Features): Points {
  const embeddings = embeddingsOf(features);
  const width = embeddings.reduce((sum, own) => sum + own.width, 0);
  const values = new Float32Array(features.rowCount * width);
  for (let row = 0, at = 0; row < features.rowCount; row++) {
    for (const [k, own] of embeddings.entries()) {
      const vector = own.values.subarray(row * own.width, (row + 1) * own.width);
      const centre = centres[k];
      let squares = 0;
      if (isPresent(vector)) for (let i = 0; i < own.width; i++) squares += (vector[i] - centre[i]) ** 2;
      const factor = squares > 0 ? 1 / Math.sqrt(squares * embeddings.length) : 0;
      for (let i = 0; i < own.width; i++) values[at++] = factor * (vector[i] - centre[i]);
    }
  }
  return { width, values };
}

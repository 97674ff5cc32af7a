// Shapley values of any model by permutation sampling (Štrumbelj and Kononenko, 2014). Each walk turns a background
// row into the explained one, an input at a time, and credits each input with the change that it made.
import { concatEmbeddings, takeEmbedding } from '../../../data/features/embedding.js';
import { type Features, takeFeatures } from '../../../data/features/pipeline.js';
import { concatColumns, takeColumn } from '../../../data/rows.js';
import { gather, indices } from '../../../math/indices.js';
import { deriveSeed, Random } from '../../../support/random.js';
import type { ExplainRequest, Explanation } from './explanation.js';

type Predict = (features: Features) => Float64Array | Promise<Float64Array>;

/** Feature values in one call of the model: 16 MB. */
const MOST_CELLS = 4_000_000;

/** The rows, and then the background. */
function pooled({ features, background }: ExplainRequest): Features {
  const rowCount = features.rowCount + background.rowCount;
  const columns = features.columns.map((column, i) => {
    const both = new Float32Array(rowCount);
    both.set(column);
    both.set(background.columns[i], features.rowCount);
    return both;
  });
  const [own, other] = [features.source, background.source];
  const source = own &&
    other && { rowCount, columns: own.columns.map((one, i) => concatColumns([one, other.columns[i]])) };
  const behind = background.embeddings;
  const embeddings = behind && features.embeddings?.map((one, i) => concatEmbeddings(one, behind[i]));
  return { rowCount, columns, categoryCounts: features.categoryCounts, source, embeddings };
}

/** For each of `rows`, the points of its walk from the row `start`: at point p, the inputs of rank up to p are its own. */
function walkPoints(pool: Features, origins: number[][], rows: Int32Array, start: number, ranks: Int32Array): Features {
  const steps = ranks.length;
  const rowCount = rows.length * steps;
  const picks = Array.from(ranks, (rank) => {
    const picked = new Int32Array(rowCount).fill(start);
    for (const [i, row] of rows.entries()) picked.fill(row, i * steps + rank, (i + 1) * steps);
    return picked;
  });
  return {
    rowCount,
    columns: pool.columns.map((column, feature) => gather(column, picks[origins[feature][0]])),
    categoryCounts: pool.categoryCounts,
    embeddings: pool.embeddings?.map((one) => takeEmbedding(one, picks[one.input])),
    source: pool.source && { rowCount, columns: pool.source.columns.map((one, i) => takeColumn(one, picks[i])) },
  };
}

/** An order and its reverse, whose errors cancel exactly where inputs interact only in pairs. */
function antitheticRanks(count: number, seed: number): Int32Array[] {
  const ranks = new Random(seed).permutation(count);
  return [ranks, ranks.map((rank) => count - 1 - rank)];
}

/**
 * A derived feature moves with the first of its inputs. Every row takes the same walks, so its answer does not depend
 * on the others.
 */
export async function sampleExplanation(predict: Predict, request: ExplainRequest): Promise<Explanation> {
  const { features, background, origins, inputCount, seed } = request;
  const pool = pooled(request);
  const starts = await predict(background);
  const width = starts.length / background.rowCount;
  const base = new Float64Array(width);
  for (const [at, value] of starts.entries()) base[at % width] += value / background.rowCount;
  const effects = new Float64Array(features.rowCount * inputCount * width);
  const share = 1 / (2 * background.rowCount);
  const rowsAtOnce = Math.ceil(MOST_CELLS / (inputCount * Math.max(origins.length, inputCount, width)));
  const all = indices(features.rowCount);
  for (let start = 0; start < background.rowCount; start++) {
    for (const ranks of antitheticRanks(inputCount, deriveSeed(seed, 'walk', start))) {
      for (let first = 0; first < all.length; first += rowsAtOnce) {
        const rows = all.subarray(first, first + rowsAtOnce);
        const outputs = await predict(walkPoints(pool, origins, rows, features.rowCount + start, ranks));
        for (const [i, row] of rows.entries()) {
          for (const [input, rank] of ranks.entries()) {
            const [after, into] = [(i * inputCount + rank) * width, (row * inputCount + input) * width];
            for (let k = 0; k < width; k++) {
              const before = rank === 0 ? starts[start * width + k] : outputs[after - width + k];
              effects[into + k] += share * (outputs[after + k] - before);
            }
          }
        }
      }
    }
  }
  return { base, effects, inputCount };
}

/** The share of the walks for one of `count` models whose outputs are averaged, so that bagging adds no cost. */
export function shareOfWalks(request: ExplainRequest, index: number, count: number): ExplainRequest {
  const { background, seed } = request;
  const groups = Math.min(count, background.rowCount);
  const rows = indices(background.rowCount).filter((row) => row % groups === index % groups);
  return { ...request, background: takeFeatures(background, rows), seed: deriveSeed(seed, 'fold', index) };
}

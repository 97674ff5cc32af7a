import { takeSamples } from '../../../data/features/pipeline.js';
import { Workspace } from '../../../engine/wasm/kernels.js';
import { spreadRows } from '../../../math/indices.js';
import { defineTabularModel } from '../define.js';
import type { Points } from '../kernel/system.js';
import { centredRows, fitCentres } from './centring.js';

interface NeighbourState {
  centres: Float32Array[];
  points: Points;
  labels: Float64Array;
  weights?: Float64Array;
  neighbours: number;
  temperature: number;
}

/** The kernel multiplies four points by two queries, four numbers at a time. */
const TILE = 4;
/** These stay in the cache while the points stream past once. */
const QUERIES = 16;
/** The share of a vote that is spread over all classes, so that none is impossible. */
const DOUBT = 0.002;
const padded = (count: number): number => TILE * Math.ceil(count / TILE);

/** Gives `use` the cosines of each query with every point. */
function similarityScanner({
  width,
  values,
}: Points): (queries: Float32Array, use: (row: number, cosines: Float32Array) => void) => void {
  const count = values.length / width;
  const [size, stride] = [padded(count), padded(width)];
  const memory = new Workspace({
    points: 4 * size * stride,
    queries: 4 * QUERIES * stride,
    products: 4 * size * QUERIES,
  });
  const { kernels, at } = memory;
  const [points, block, products] = (['points', 'queries', 'products'] as const).map((region) =>
    memory.view(region, Float32Array),
  );
  const copy = (from: Float32Array, first: number, rows: number, into: Float32Array): void => {
    for (let i = 0; i < rows; i++) into.set(from.subarray((first + i) * width, (first + i + 1) * width), i * stride);
  };
  copy(values, 0, count, points);
  const cosines = new Float32Array(count);
  const bytes = 4 * stride;
  return (queries, use) => {
    for (let first = 0; first < queries.length / width; first += QUERIES) {
      const rows = Math.min(QUERIES, queries.length / width - first);
      copy(queries, first, rows, block);
      products.fill(0);
      for (let point = 0; point < size; point += TILE) {
        for (let query = 0; query < rows; query += 2) {
          const tile = at.products + 4 * (point * QUERIES + query);
          kernels.subtractProducts(
            tile,
            4 * QUERIES,
            at.points + point * bytes,
            at.queries + query * bytes,
            bytes,
            bytes,
          );
        }
      }
      for (let query = 0; query < rows; query++) {
        for (let point = 0; point < count; point++) cosines[point] = -products[point * QUERIES + query];
        use(first + query, cosines);
      }
    }
  };
}

/** The places of the `count` largest values, the largest first. */
function largest(values: Float32Array, count: number): number[] {
  const best: number[] = [];
  for (let place = 0, least = -Infinity; place < values.length; place++) {
    if (values[place] <= least) continue;
    let rank = Math.min(best.length, count - 1);
    for (; rank > 0 && values[best[rank - 1]] < values[place]; rank--) best[rank] = best[rank - 1];
    best[rank] = place;
    if (best.length === count) least = values[best[count - 1]];
  }
  return best;
}

export const embeddingKnn = defineTabularModel({
  name: 'embedding-knn',
  description: 'The nearest training rows by the cosine of pretrained embeddings, weighted by its softmax.',
  hyperparameters: {
    neighbours: { type: 'int', min: 1, max: 1_000, default: 30, description: 'How many rows vote.' },
    temperature: {
      type: 'float',
      min: 1e-3,
      max: 100,
      default: 0.05,
      search: { type: 'float', low: 0.02, high: 0.5, log: true },
      description: "A row's vote falls by a factor of e with each such step down in its cosine.",
    },
    max_rows: {
      type: 'int',
      min: 1,
      max: 1_000_000,
      default: 20_000,
      description: 'The most training rows that are kept. Every prediction reads them all.',
    },
  },
  joinsAuto: false,
  readsImages: true,
  readsEmbeddings: true,

  fit({ train }, { neighbours, temperature, max_rows }): NeighbourState {
    const { features, labels, weights } = takeSamples(train, spreadRows(train.labels.length, max_rows));
    const centres = fitCentres(features);
    return { centres, points: centredRows(centres, features), labels, weights, neighbours, temperature };
  },

  load({ centres, points, labels, weights, neighbours, temperature }, { goal }) {
    const scan = similarityScanner(points);
    const classes = goal.classes.length;
    return {
      predict(features) {
        const outputs = new Float64Array(features.rowCount * Math.max(1, classes)).fill(classes && DOUBT / classes);
        scan(centredRows(centres, features).values, (row, cosines) => {
          const nearest = largest(cosines, neighbours);
          const votes = nearest.map(
            (i) => (weights?.[i] ?? 1) * Math.exp((cosines[i] - cosines[nearest[0]]) / temperature),
          );
          const total = votes.reduce((sum, vote) => sum + vote);
          for (const [rank, i] of nearest.entries()) {
            if (classes) outputs[row * classes + labels[i]] += ((1 - DOUBT) * votes[rank]) / total;
            else outputs[row] += (labels[i] * votes[rank]) / total;
          }
        });
        return outputs;
      },
    };
  },
});

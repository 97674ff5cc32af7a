import { type FeatureMatrix, takeMatrixRows } from '../../../data/feature-matrix.js';
import { gather, spreadRows } from '../../../math/indices.js';
import { denseRows, type FeatureScale, fitScaling, type Scaling } from '../scaling.js';
import { buildKdTree, KdSearch } from './kd-tree.js';

const MOST_CATEGORIES = 12;
const PAIRED_FEATURES = 5;
const MOST_CANDIDATES = 8;
const MOST_STEPS = 4;
const REFERENCES = 6_000;
/** Divided by the features of a distance, since search slows with each. */
const QUERY_BUDGET = 3_000;
const NEIGHBOURS = 6;
const LEAST_GAIN = 0.1;

export function plainDistance(features: FeatureMatrix): Scaling {
  return fitScaling(features, { mostCategories: MOST_CATEGORIES, squash: true });
}

/** The correlation of rows' targets with the mean of their nearest other rows'. Targets have a mean near 0. */
function agreement(scaling: Scaling, features: FeatureMatrix, targets: Float32Array[]): number {
  const { values, width } = denseRows(scaling, features);
  const search = new KdSearch(buildKdTree(values, width), NEIGHBOURS);
  let [product, ownSquares, nearSquares] = [0, 0, 0];
  for (const query of spreadRows(features.rowCount, Math.ceil(QUERY_BUDGET / scaling.scales.length))) {
    const { rows, count } = search.find(values, query, query);
    for (const target of targets) {
      let near = 0;
      for (let i = 0; i < count; i++) near += target[rows[i]];
      product += near * target[query];
      ownSquares += target[query] ** 2;
      nearSquares += near ** 2;
    }
  }
  return product / Math.sqrt(ownSquares * nearSquares) || 0;
}

/**
 * Builds a distance from the best of the `ranked` features, under which neighbours have like `targets`. It starts
 * from the best pair, since latitude and longitude say little one at a time, and adds features while that helps.
 */
export function learnDistance(all: FeatureMatrix, allTargets: Float32Array[], ranked: number[]): Scaling {
  const plain = plainDistance(all);
  const candidates = ranked.slice(0, MOST_CANDIDATES).map((feature) => plain.scales[feature]);
  if (candidates.length < 2) return candidates.length ? { ...plain, scales: candidates } : plain;
  const rows = spreadRows(all.rowCount, REFERENCES);
  const features = takeMatrixRows(all, rows);
  const targets = allTargets.map((target) => gather(target, rows));
  const bestOf = (choices: FeatureScale[][]): { scales: FeatureScale[]; score: number } =>
    choices
      .map((scales) => ({ scales, score: agreement({ ...plain, scales }, features, targets) }))
      .reduce((best, other) => (other.score > best.score ? other : best));

  const paired = candidates.slice(0, PAIRED_FEATURES);
  let best = bestOf(paired.flatMap((first, i) => paired.slice(0, i).map((second) => [first, second])));
  for (let step = 0; step < MOST_STEPS && best.scales.length < candidates.length; step++) {
    const { scales, score } = best;
    const next = bestOf(candidates.filter((scale) => !scales.includes(scale)).map((scale) => [...scales, scale]));
    if (next.score <= score + LEAST_GAIN * Math.abs(score) * (1 - score)) break;
    best = next;
  }
  return { ...plain, scales: best.scales };
}

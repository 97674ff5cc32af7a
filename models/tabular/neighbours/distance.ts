import { spreadRows } from '../../trees/matrix.js';
import { averagedTargets } from '../derived/scout.js';
import { type FeatureSamples, takeSamples } from '../features/pipeline.js';
import { denseRows, fitScaling, type Scaling } from '../features/scaling.js';
import type { Goal } from '../goal.js';
import { Nearest } from './kd-tree.js';

const MOST_CATEGORIES = 12;
const MOST_CANDIDATES = 12;
const MOST_STEPS = 12;
const QUERIES = 300;
const REFERENCES = 2_500;
const NEIGHBOURS = 8;
const LEAST_GAIN = 0.005;

export function plainDistance(samples: FeatureSamples): Scaling {
  return fitScaling(samples.features, { mostCategories: MOST_CATEGORIES, squash: true });
}

/** Scores a distance by how well the nearest other rows of a sample predict the labels of a few of them. */
class DistanceTrial {
  private readonly size: number;
  private readonly queries: Int32Array;
  /** From each query to each row, squared, under the features chosen so far. */
  private readonly distances: Float32Array;
  private readonly nearest = new Nearest(NEIGHBOURS);

  constructor(private readonly targets: Float32Array[]) {
    this.size = targets[0].length;
    this.queries = spreadRows(this.size, QUERIES);
    this.distances = new Float32Array(this.queries.length * this.size);
  }

  /** The squared error if `weight` more of a feature were added; `keep` adds it. Categories differ by 0 or 1. */
  errorWith(values: Float32Array, categorical: boolean, weight: number, keep = false): number {
    const { size, distances, nearest } = this;
    let error = 0;
    for (const [i, query] of this.queries.entries()) {
      const own = values[query];
      nearest.clear();
      for (let row = 0, at = i * size; row < size; row++, at++) {
        const difference = categorical ? Number(values[row] !== own) : values[row] - own;
        const distance = distances[at] + weight * difference * difference;
        if (keep) distances[at] = distance;
        if (distance < nearest.limit && row !== query) nearest.add(row, distance);
      }
      for (const target of this.targets) {
        let sum = 0;
        for (let j = 0; j < nearest.count; j++) sum += target[nearest.rows[j]];
        error += (sum / nearest.count - target[query]) ** 2;
      }
    }
    return error;
  }
}

/**
 * Builds a distance from the best of the `ranked` features. It starts from the best pair, since a pair such as
 * latitude and longitude says little one at a time, and adds or strengthens one feature a step while that helps.
 */
export function learnDistance(goal: Goal, samples: FeatureSamples, ranked: number[]): Scaling {
  const plain = plainDistance(samples);
  const scales = ranked.slice(0, MOST_CANDIDATES).map((feature) => ({ ...plain.scales[feature], flagsMissing: false }));
  if (scales.length < 2) return scales.length ? { ...plain, scales } : plain;
  const sample = takeSamples(samples, spreadRows(samples.labels.length, REFERENCES));
  const targets = averagedTargets(goal, sample, 8);
  const columns = scales.map((scale) =>
    scale.categories
      ? sample.features.columns[scale.feature].map((code) => (Number.isNaN(code) ? -1 : code))
      : denseRows({ ...plain, scales: [scale] }, sample.features).values,
  );
  const errorWith = (trial: DistanceTrial, i: number, weight: number, keep = false): number =>
    trial.errorWith(columns[i], scales[i].categories > 0, scales[i].categories ? 2 * weight : weight, keep);

  let best = { error: Infinity, first: 0, second: 1 };
  for (let first = 0; first < Math.min(4, scales.length); first++) {
    const trial = new DistanceTrial(targets);
    errorWith(trial, first, 1, true);
    for (let second = first + 1; second < Math.min(6, scales.length); second++) {
      const error = errorWith(trial, second, 1);
      if (error < best.error) best = { error, first, second };
    }
  }
  const trial = new DistanceTrial(targets);
  const weights = scales.map((_, i) => Number(i === best.first || i === best.second));
  errorWith(trial, best.first, 1, true);
  let error = errorWith(trial, best.second, 1, true);
  for (let step = 0; step < MOST_STEPS; step++) {
    const errors = scales.map((_, i) => errorWith(trial, i, weights[i] || 1));
    const next = errors.indexOf(Math.min(...errors));
    if (errors[next] > error * (1 - LEAST_GAIN)) break;
    const added = weights[next] || 1;
    error = errorWith(trial, next, added, true);
    weights[next] += added;
  }
  return {
    ...plain,
    scales: scales.flatMap((scale, i) => (weights[i] ? [{ ...scale, weight: Math.sqrt(weights[i]) }] : [])),
  };
}

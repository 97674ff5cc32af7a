import type { FeatureMatrix } from '../../../data/feature-matrix.js';
import { type FeatureSamples, takeSamples } from '../../../data/features/pipeline.js';
import { spreadRows } from '../../../math/indices.js';
import type { Goal } from '../goal.js';
import { fitScaling } from '../scaling.js';
import { fitScout, SCOUTED_ROWS } from '../scout.js';

const MOST_PARTNERS = 9;

/** `first + factor × second`, or with no factor, `first / (first + second)`, which orders rows as their ratio does. */
export interface Pair {
  first: number;
  second: number;
  factor?: number;
}

export function pairColumns(pairs: Pair[], { columns, rowCount }: FeatureMatrix): Float32Array[] {
  return pairs.map(({ first, second, factor }) => {
    const a = columns[first];
    const b = columns[second];
    const column = new Float32Array(rowCount);
    for (let row = 0; row < rowCount; row++) {
      const value = factor === undefined ? a[row] / (a[row] + b[row]) : a[row] + factor * b[row];
      column[row] = Math.abs(value) < 1e30 ? value : Number.NaN;
    }
    return column;
  });
}

export function withColumns<Matrix extends FeatureMatrix>(matrix: Matrix, added: Float32Array[]): Matrix {
  const categoryCounts = matrix.categoryCounts.slice();
  for (let i = 0; i < added.length; i++) categoryCounts.push(0);
  return { ...matrix, columns: matrix.columns.concat(added), categoryCounts };
}

/** Sums, differences and ratios of the best numbers give trees slanted cuts. Keeps those that trial trees use most. */
export function choosePairs(
  goal: Goal,
  samples: FeatureSamples,
  ranked: number[],
  options: { count: number; seed: number },
): Pair[] {
  const sample = takeSamples(samples, spreadRows(samples.labels.length, SCOUTED_ROWS));
  const { columns, categoryCounts } = sample.features;
  const partners = ranked.filter((feature) => categoryCounts[feature] === 0).slice(0, MOST_PARTNERS);
  const own = {
    ...sample.features,
    columns: partners.map((feature) => columns[feature]),
    categoryCounts: partners.map(() => 0),
  };
  const { scales } = fitScaling(own, { mostCategories: 0, squash: false });
  const positive = own.columns.map((column) => !column.some((value) => value < 0));
  const candidates: Pair[] = [];
  for (const [i, first] of partners.entries()) {
    for (const [j, second] of partners.slice(0, i).entries()) {
      const factor = scales[i].scale / scales[j].scale;
      candidates.push({ first, second, factor }, { first, second, factor: -factor });
      if (positive[i] && positive[j]) candidates.push({ first, second });
    }
  }
  const features = withColumns(sample.features, pairColumns(candidates, sample.features));
  const best = fitScout(goal, { ...sample, features }, options.seed).ranked.filter(
    (feature) => feature >= columns.length,
  );
  return best.slice(0, options.count).map((feature) => candidates[feature - columns.length]);
}

import type { FeatureMatrix } from '../../data/feature-matrix.js';
import { gather, spreadRows } from '../../math/indices.js';
import { weightedDeviation } from '../../math/weighted.js';
import { sortedPresent } from '../../trees/binning.js';

/** How one feature becomes columns of comparable size, for models of distances and sums. */
export interface FeatureScale {
  feature: number;
  /** For a category: this many of the commonest get an indicator each, and so do all others and missing values. */
  categories: number;
  /** A number has its median taken off, so that sparse features stay sparse and a missing value is 0. */
  centre: number;
  scale: number;
  /** Whether missing numbers get an indicator. */
  flagsMissing: boolean;
  /** Each has a column that rises to 1 there and falls to 0 at its neighbours. */
  knots: number[];
}

export interface Scaling {
  scales: FeatureScale[];
  /** Whether outliers are drawn in, to within three deviations. */
  squash: boolean;
}

/** Row i has the entries from `starts[i]` up to `starts[i + 1]`. */
export interface SparseRows {
  width: number;
  starts: Int32Array;
  columns: Int32Array;
  values: Float32Array;
}

const SAMPLED_ROWS = 20_000;

function squash(standard: number): number {
  return standard / Math.sqrt(1 + (standard * standard) / 9);
}

export function fitScaling(
  matrix: FeatureMatrix,
  options: { mostCategories: number; squash: boolean; knots?: number },
): Scaling {
  const rows = spreadRows(matrix.rowCount, SAMPLED_ROWS);
  const scales = matrix.columns.map((column, feature): FeatureScale => {
    const categories = Math.min(matrix.categoryCounts[feature], options.mostCategories);
    const plain = { feature, categories, centre: 0, scale: 1, flagsMissing: false, knots: [] };
    const sorted = categories ? undefined : sortedPresent(gather(column, rows));
    if (!sorted?.length) return plain;
    const at = (share: number): number => sorted[Math.round(share * (sorted.length - 1))];
    const count = options.knots ?? 0;
    const knots = [...new Set(Array.from({ length: count }, (_, i) => at((i + 0.25) / (count - 0.5))))];
    // A rare indicator would be blown up by its tiny deviation.
    const isIndicator = sorted.every((value) => value === 0 || value === 1);
    const scale = isIndicator ? 1 : weightedDeviation(Float64Array.from(sorted)) || 1;
    return {
      ...plain,
      centre: at(0.5),
      scale,
      flagsMissing: sorted.length < rows.length,
      knots: knots.length > 2 ? knots : [],
    };
  });
  return { scales, squash: options.squash };
}

export function widthOf({ categories, flagsMissing, knots }: FeatureScale): number {
  return categories ? categories + 2 : 1 + Number(flagsMissing) + knots.length;
}

export function sparseRows(scaling: Scaling, matrix: FeatureMatrix): SparseRows {
  const { scales } = scaling;
  const most = matrix.rowCount * scales.reduce((sum, { knots }) => sum + (knots.length ? 3 : 1), 0);
  const starts = new Int32Array(matrix.rowCount + 1);
  const columns = new Int32Array(most);
  const values = new Float32Array(most);
  let count = 0;
  const add = (column: number, value: number): void => {
    if (value === 0) return;
    columns[count] = column;
    values[count++] = value;
  };
  for (let row = 0; row < matrix.rowCount; row++) {
    let first = 0;
    for (const own of scales) {
      const { categories, knots } = own;
      const value = matrix.columns[own.feature][row];
      if (categories) add(first + (Number.isNaN(value) ? categories + 1 : Math.min(value, categories)), 1);
      else if (Number.isNaN(value)) add(first + 1 + knots.length, Number(own.flagsMissing));
      else {
        const standard = (value - own.centre) / own.scale;
        add(first, scaling.squash ? squash(standard) : Math.max(-1e30, Math.min(1e30, standard)));
        if (knots.length) {
          let above = 1;
          while (above < knots.length - 1 && knots[above] < value) above++;
          const share = Math.max(0, Math.min(1, (value - knots[above - 1]) / (knots[above] - knots[above - 1])));
          add(first + above, 1 - share);
          add(first + above + 1, share);
        }
      }
      first += widthOf(own);
    }
    starts[row + 1] = count;
  }
  return { width: scales.reduce((sum, own) => sum + widthOf(own), 0), starts, columns, values };
}

/** Row after row, `width` values each. */
export function denseRows(scaling: Scaling, matrix: FeatureMatrix): { width: number; values: Float32Array } {
  const { width, starts, columns, values } = sparseRows(scaling, matrix);
  const dense = new Float32Array(matrix.rowCount * width);
  for (let row = 0; row < matrix.rowCount; row++) {
    for (let at = starts[row]; at < starts[row + 1]; at++) dense[row * width + columns[at]] = values[at];
  }
  return { width, values: dense };
}

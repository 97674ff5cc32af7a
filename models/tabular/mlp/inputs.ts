import { type Arrays, BATCH, mapRecord, type Specs, specsOf } from '../../engine/index.js';
import type { FeatureMatrix } from '../../trees/matrix.js';
import { denseRows, fitScaling, type Scaling } from '../features/scaling.js';

const MOST_CATEGORIES = 2_000;

/** Numbers are scaled, and each category is a row of one embedding table. */
export interface NetworkInputs {
  numbers: Scaling;
  /** `first` is the feature's first row in the table. Its last row stands for a missing value. */
  categories: { feature: number; first: number; count: number }[];
  tableRows: number;
}

export function fitNetworkInputs(features: FeatureMatrix, knots: number): NetworkInputs {
  const { scales } = fitScaling(features, { mostCategories: MOST_CATEGORIES, squash: true, knots });
  const inputs: NetworkInputs = {
    numbers: { scales: scales.filter((scale) => !scale.categories), squash: true },
    categories: [],
    tableRows: 0,
  };
  for (const { feature, categories } of scales.filter((scale) => scale.categories)) {
    inputs.categories.push({ feature, first: inputs.tableRows, count: categories + 1 });
    inputs.tableRows += categories + 1;
  }
  return inputs;
}

/** `numbers` and `categories`, each left out when the table has none. */
export function inputArrays({ numbers, categories }: NetworkInputs, features: FeatureMatrix): Arrays {
  const { rowCount, columns } = features;
  const arrays: Arrays = {};
  if (numbers.scales.length > 0) {
    const { width, values } = denseRows(numbers, features);
    arrays.numbers = { shape: [rowCount, width], data: values };
  }
  if (categories.length > 0) {
    const data = new Int32Array(rowCount * categories.length);
    for (const [i, { feature, first, count }] of categories.entries()) {
      for (let row = 0; row < rowCount; row++) {
        const code = columns[feature][row];
        data[row * categories.length + i] = first + (Number.isNaN(code) ? count - 1 : Math.min(code, count - 2));
      }
    }
    arrays.categories = { shape: [rowCount, categories.length], data };
  }
  return arrays;
}

export function inputSpecs(arrays: Arrays, rows = BATCH): Specs {
  return mapRecord(specsOf(arrays), (spec) => ({ ...spec, shape: [rows, spec.shape[1]] }));
}

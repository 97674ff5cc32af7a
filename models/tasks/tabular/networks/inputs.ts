import { findColumn } from '../../../data/columns.js';
import type { Features } from '../../../data/features/pipeline.js';
import {
  decodeImages,
  fitPixelScale,
  type ImageShape,
  type Images,
  imageBatch,
  isImageColumn,
  naturalShape,
  type PixelScale,
  shrinkShape,
} from '../../../data/images/index.js';
import { type Arrays, BATCH, mapRecord, type Specs, specsOf } from '../../../engine/index.js';
import { FitserveError } from '../../../support/errors.js';
import { denseRows, fitScaling, type Scaling } from '../scaling.js';

const MOST_CATEGORIES = 2_000;

export interface ImageInput {
  column: string;
  /** The shape that the training images came in, and the shape that the network takes. */
  given: ImageShape;
  shape: ImageShape;
  scale: PixelScale;
}

/** Numbers are scaled, and each category is a row of one embedding table. */
export interface NetworkInputs {
  numbers: Scaling;
  /** `first` is the feature's first row in the table. Its last row stands for a missing value. */
  categories: { feature: number; first: number; count: number }[];
  tableRows: number;
  /** All of one height and width, since they are stacked as channels. */
  images: ImageInput[];
}

/** Rows as a network reads them. */
export interface InputRows {
  count: number;
  /** `numbers` and `categories`, each left out when the table has none. */
  arrays: Arrays;
  images: { pixels: Images; scale: PixelScale }[];
}

export const imageName = (index: number): string => `image${index}`;

function tableArrays({ numbers, categories }: NetworkInputs, features: Features): Arrays {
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

/** Fits the inputs on training rows, and reads those rows. `imageSize` is the longest side that an image keeps. */
export async function fitInputs(
  features: Features,
  { knots, imageSize }: { knots: number; imageSize: number },
): Promise<{ inputs: NetworkInputs; rows: InputRows }> {
  const { scales } = fitScaling(features, { mostCategories: MOST_CATEGORIES, squash: true, knots });
  const inputs: NetworkInputs = {
    numbers: { scales: scales.filter((scale) => !scale.categories), squash: true },
    categories: [],
    tableRows: 0,
    images: [],
  };
  for (const { feature, categories } of scales.filter((scale) => scale.categories)) {
    inputs.categories.push({ feature, first: inputs.tableRows, count: categories + 1 });
    inputs.tableRows += categories + 1;
  }
  const images: InputRows['images'] = [];
  for (const column of features.source?.columns.filter(isImageColumn) ?? []) {
    const given = await naturalShape(column);
    const [height, width] = inputs.images[0]?.shape ?? shrinkShape(given, imageSize);
    const pixels = await decodeImages(column, [height, width, given[2]], given);
    const scale = fitPixelScale(pixels);
    inputs.images.push({ column: column.name, given, shape: pixels.shape, scale });
    images.push({ pixels, scale });
  }
  return { inputs, rows: { count: features.rowCount, arrays: tableArrays(inputs, features), images } };
}

export async function readRows(inputs: NetworkInputs, features: Features): Promise<InputRows> {
  const images: InputRows['images'] = [];
  for (const { column, given, shape, scale } of inputs.images) {
    if (!features.source) throw new FitserveError('internal', 'a network reads images, and only features were kept');
    images.push({ pixels: await decodeImages(findColumn(features.source, column), shape, given), scale });
  }
  return { count: features.rowCount, arrays: tableArrays(inputs, features), images };
}

export function imageSpecs({ images }: InputRows, rows: number): Specs {
  return Object.fromEntries(images.map(({ pixels }, i) => [imageName(i), { shape: [rows, ...pixels.shape] }]));
}

export function inputSpecs(given: InputRows, rows = BATCH): Specs {
  const table = mapRecord(specsOf(given.arrays), (spec) => ({ ...spec, shape: [rows, spec.shape[1]] }));
  return { ...table, ...imageSpecs(given, rows) };
}

/** The graph's inputs for the rows from `start` up to `end`. */
export function inputArrays({ arrays, images }: InputRows, start: number, end: number): Arrays {
  const table = mapRecord(arrays, ({ shape: [, width], data }) => ({
    shape: [end - start, width],
    data: data.subarray(start * width, end * width),
  }));
  const pictures = images.map(({ pixels, scale }, i) => [imageName(i), imageBatch(pixels, scale, start, end)]);
  return { ...table, ...Object.fromEntries(pictures) };
}

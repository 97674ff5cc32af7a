import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { listColumn, numberColumn, tableOf, textColumn } from '../../models/data/columns.js';
import type { Dataset } from '../../models/data/dataset.js';

export const SIDE = 28;
export const DIGIT_PROBLEM = { targets: ['digit'], metric: 'log_loss' };

export interface Digits {
  images: Uint8Array[];
  labels: Uint8Array;
}

/** MNIST's 10,000 test images from `folder`: those from `start` up to `end` of every fifth, or of the others. */
export function readDigits(folder: string, part: 'fifth' | 'others', start = 0, end = Infinity): Digits {
  const read = (name: string, header: number): Uint8Array =>
    gunzipSync(readFileSync(`${folder}/${name}`)).subarray(header);
  const pixels = read('t10k-images-idx3-ubyte.gz', 16);
  const labels = read('t10k-labels-idx1-ubyte.gz', 8);
  const rows = [...labels.keys()].filter((row) => (row % 5 === 0) === (part === 'fifth')).slice(start, end);
  return {
    images: rows.map((row) => pixels.subarray(row * SIDE ** 2, (row + 1) * SIDE ** 2)),
    labels: Uint8Array.from(rows, (row) => labels[row]),
  };
}

/** A table of `image` tensors and their `digit`. Each `shrink` × `shrink` square of pixels becomes one. */
export function digitTable({ images, labels }: Digits, shrink = 1): Dataset {
  const side = SIDE / shrink;
  const values = new Float64Array(images.length * side ** 2);
  for (const [row, image] of images.entries()) {
    for (let i = 0; i < image.length; i++) {
      const [y, x] = [Math.floor(i / SIDE / shrink), Math.floor((i % SIDE) / shrink)];
      values[(row * side + y) * side + x] += image[i] / shrink ** 2;
    }
  }
  const lengths = new Int32Array(images.length).fill(side ** 2);
  const image = listColumn('image', numberColumn('image', values), lengths, [side, side]);
  return {
    kind: 'table',
    table: tableOf([
      image,
      textColumn(
        'digit',
        Array.from(labels, (digit) => `d${digit}`),
      ),
    ]),
  };
}

import { invalidInput, quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { convertColumn } from '../convert.js';
import { listLengths } from '../rows.js';
import type { Column, ListColumn } from '../table.js';
import { type ImageShape, type Images, imageSize } from './images.js';

const MOST_CHANNELS = 4;
const SMALLEST_SIDE = 4;

/** How a row's numbers make an image. */
interface Layout {
  shape: ImageShape;
  channelsFirst: boolean;
}

/** The stated shape, or that of the first row of nested lists. */
function axesOf(column: Column): number[] {
  if (column.type !== 'list') return [];
  return column.shape ?? [listLengths(column).find((length) => length > 0) ?? 0, ...axesOf(column.items)];
}

function innermost(column: Column): Column {
  return column.type === 'list' ? innermost(column.items) : column;
}

/** Where a row's numbers start among the innermost items. */
function startOf(column: Column, row: number): number {
  return column.type === 'list' ? startOf(column.items, column.offsets[row]) : row;
}

/** Undefined unless the rows are numbers as [height, width], [height, width, channels] or [channels, height, width]. */
export function tensorLayout(column: ListColumn): Layout | undefined {
  const axes = axesOf(column);
  if (axes.length < 2 || axes.length > 3 || !['number', 'boolean'].includes(innermost(column).type)) return undefined;
  const [first, second, third = 1] = axes;
  const channelsFirst = first <= MOST_CHANNELS && third > MOST_CHANNELS;
  const shape: ImageShape = channelsFirst ? [second, third, first] : [first, second, third];
  return Math.min(shape[0], shape[1]) >= SMALLEST_SIDE ? { shape, channelsFirst } : undefined;
}

/** Each target pixel is the mean of the source pixels that it covers. Grey is repeated, and colour is averaged. */
function resample(source: Float64Array, from: Layout, target: Float32Array, to: ImageShape): void {
  const [height, width, channels] = from.shape;
  const [pixelStep, channelStep] = from.channelsFirst ? [1, height * width] : [channels, 1];
  let at = 0;
  for (let y = 0; y < to[0]; y++) {
    const [top, bottom] = [Math.floor((y * height) / to[0]), Math.ceil(((y + 1) * height) / to[0])];
    for (let x = 0; x < to[1]; x++) {
      const [left, right] = [Math.floor((x * width) / to[1]), Math.ceil(((x + 1) * width) / to[1])];
      for (let channel = 0; channel < to[2]; channel++) {
        const first = channels === to[2] ? channel : 0;
        const last = channels === to[2] ? channel + 1 : channels;
        let sum = 0;
        for (let c = first; c < last; c++) {
          for (let v = top; v < bottom; v++) {
            for (let u = left; u < right; u++) sum += source[(v * width + u) * pixelStep + c * channelStep];
          }
        }
        target[at++] = sum / ((last - first) * (bottom - top) * (right - left));
      }
    }
  }
}

/** Rows that are flat lists are taken to have the shape `flat`. */
export function readTensors(column: ListColumn, shape: ImageShape, flat: ImageShape): Images {
  const layout = tensorLayout(column) ?? { shape: flat, channelsFirst: false };
  const field = `column ${quote(column.name)}`;
  checkLimit('max-pixels', layout.shape[0] * layout.shape[1], `pixels of the images in ${field}`);
  if (layout.shape[2] !== shape[2] && layout.shape[2] !== 1 && shape[2] !== 1) {
    throw invalidInput(field, `has images of ${layout.shape[2]} channels, and the model takes ${shape[2]}`);
  }
  const { values } = convertColumn(innermost(column), 'number');
  const count = column.offsets.length - 1;
  const [given, size] = [imageSize(layout.shape), imageSize(shape)];
  const copies = !layout.channelsFirst && layout.shape.every((length, axis) => length === shape[axis]);
  const pixels = new Float32Array(count * size);
  const missing = new Uint8Array(count);
  for (let row = 0; row < count; row++) {
    const source = values.subarray(startOf(column, row), startOf(column, row + 1));
    const target = pixels.subarray(row * size, (row + 1) * size);
    const place = `${field}, row ${row + 1}`;
    if (source.length === 0) missing[row] = 1;
    else if (source.length !== given) {
      throw invalidInput(place, `has ${source.length} numbers, and an image of [${layout.shape}] has ${given}`);
    } else if (copies) target.set(source);
    else resample(source, layout, target, shape);
    for (let i = 0; i < size; i++) {
      if (!Number.isFinite(target[i])) throw invalidInput(place, `pixels must be finite, got ${quote(target[i])}`);
    }
  }
  return { shape, count, pixels, missing };
}

// Enlarging as Pillow does it, which is what pretrained networks saw. libvips shrinks alike, but enlarges half a pixel
// off, and that is enough to move an embedding. The work is bounded by the size of the result.
import type { ImageShape } from './images.js';

const sinc = (x: number): number => (x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x));

/** `weight` takes the distance from a target pixel's centre to a source pixel's. */
const KERNELS = {
  nearest: { reach: 0.5, weight: () => 1 },
  linear: { reach: 1, weight: (x: number) => 1 - x },
  cubic: {
    reach: 2,
    weight: (x: number) => (x < 1 ? (1.5 * x - 2.5) * x * x + 1 : -0.5 * (((x - 5) * x + 8) * x - 4)),
  },
  lanczos3: { reach: 3, weight: (x: number) => sinc(x) * sinc(x / 3) },
};

export type Kernel = keyof typeof KERNELS;

/** Along one axis: the enlarged length, and the part of it that is kept. */
export interface Span {
  length: number;
  start: number;
  kept: number;
}

/** The source pixels that one axis of the result is made of. */
export function sourceRange(
  given: number,
  { length, start, kept }: Span,
  kernel: Kernel,
): [first: number, end: number] {
  const { reach } = KERNELS[kernel];
  const edge = (place: number, side: number): number =>
    Math.floor(((place + 0.5) * given) / length + side * reach + 0.5);
  return given === length
    ? [start, start + kept]
    : [Math.max(0, edge(start, -1)), Math.min(given, edge(start + kept - 1, 1))];
}

/** `pixels` is [outer, the axis's source range, inner]. */
function enlargeAxis(
  pixels: ArrayLike<number>,
  [outer, given, inner]: number[],
  span: Span,
  kernel: Kernel,
): Uint8ClampedArray {
  const [offset, limit] = sourceRange(given, span, kernel);
  const result = new Uint8ClampedArray(outer * span.kept * inner);
  for (let place = 0; place < span.kept; place++) {
    const [first, end] = sourceRange(given, { ...span, start: span.start + place, kept: 1 }, kernel);
    const centre = ((span.start + place + 0.5) * given) / span.length;
    const weights = new Float64Array(end - first).map((_, i) =>
      KERNELS[kernel].weight(Math.abs(first + i + 0.5 - centre)),
    );
    const total = weights.reduce((sum, weight) => sum + weight);
    for (let line = 0; line < outer; line++) {
      const source = (line * (limit - offset) + first - offset) * inner;
      const target = (line * span.kept + place) * inner;
      for (let i = 0; i < inner; i++) {
        let sum = 0;
        for (let tap = 0; tap < weights.length; tap++) sum += weights[tap] * pixels[source + tap * inner + i];
        result[target + i] = sum / total;
      }
    }
  }
  return result;
}

/** `pixels` holds the source ranges of an image of this shape. */
export function enlarge(
  pixels: Uint8Array,
  [height, width, channels]: ImageShape,
  [down, across]: Span[],
  kernel: Kernel,
): Uint8Array {
  const [top, bottom] = sourceRange(height, down, kernel);
  const source = new Uint8ClampedArray(pixels.buffer, pixels.byteOffset, pixels.length);
  const wide = width === across.length ? source : enlargeAxis(source, [bottom - top, width, channels], across, kernel);
  const whole = height === down.length ? wide : enlargeAxis(wide, [1, height, across.kept * channels], down, kernel);
  return new Uint8Array(whole.buffer, whole.byteOffset, whole.length);
}

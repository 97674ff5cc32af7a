/** Height, width and channels. */
export type ImageShape = [number, number, number];

/** Images of one shape, one after another, each as [height, width, channels]. */
export interface Images {
  shape: ImageShape;
  count: number;
  /** From 0 to 255 for files, and as they were given for tensors. */
  pixels: Uint8Array | Float32Array;
  /** 1 for a row that has no image. */
  missing: Uint8Array;
}

/** The mean and the standard deviation of each channel. Plain data, to be stored with a model. */
export interface PixelScale {
  means: number[];
  deviations: number[];
}

const MOST_MEASURED_VALUES = 2_000_000;

export function imageSize([height, width, channels]: ImageShape): number {
  return height * width * channels;
}

/** Measured on images that are spread evenly over the set. */
export function fitPixelScale({ shape, count, pixels, missing }: Images): PixelScale {
  const size = imageSize(shape);
  const channels = shape[2];
  const present = [...missing.keys()].filter((row) => !missing[row]);
  const stride = Math.ceil((count * size) / MOST_MEASURED_VALUES);
  const rows = present.filter((_, i) => i % stride === 0);
  const meanOf = (channel: number, term: (value: number) => number): number => {
    let sum = 0;
    for (const row of rows) for (let i = channel; i < size; i += channels) sum += term(pixels[row * size + i]);
    return sum / Math.max(1, (rows.length * size) / channels);
  };
  const means = Array.from({ length: channels }, (_, channel) => meanOf(channel, (value) => value));
  const deviations = means.map((mean, channel) => Math.sqrt(meanOf(channel, (value) => (value - mean) ** 2)) || 1);
  return { means, deviations };
}

/** Writes the pixels of one image, standardised, at the start of `target`. */
export function standardise(pixels: Images['pixels'], { means, deviations }: PixelScale, target: Float32Array): void {
  const channels = means.length;
  for (let channel = 0; channel < channels; channel++) {
    const mean = means[channel];
    const factor = 1 / deviations[channel];
    for (let i = channel; i < pixels.length; i += channels) target[i] = (pixels[i] - mean) * factor;
  }
}

/** As `standardise`, for a row. A missing image is the mean everywhere. */
export function writeImage(images: Images, row: number, scale: PixelScale, target: Float32Array): void {
  const size = imageSize(images.shape);
  if (images.missing[row]) target.fill(0, 0, size);
  else standardise(images.pixels.subarray(row * size, (row + 1) * size), scale, target);
}

/** The standardised images of the rows from `start` up to `end`, as [rows, height, width, channels]. */
export function imageBatch(
  images: Images,
  scale: PixelScale,
  start = 0,
  end = images.count,
): { shape: number[]; data: Float32Array } {
  const size = imageSize(images.shape);
  const data = new Float32Array((end - start) * size);
  for (let row = start; row < end; row++) writeImage(images, row, scale, data.subarray((row - start) * size));
  return { shape: [end - start, ...images.shape], data };
}

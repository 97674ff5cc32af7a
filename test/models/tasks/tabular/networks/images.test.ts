import fc from 'fast-check';
import sharp from 'sharp';
import { afterEach, describe, expect, it } from 'vitest';
import {
  decodeImages,
  fitPixelScale,
  imageBatch,
  isImageColumn,
  naturalShape,
  writeAugmented,
} from '../../../../../models/data/images/index.js';
import { columnFromValues } from '../../../../../models/data/rows.js';
import { configureLimits } from '../../../../../models/support/limits.js';
import { Random } from '../../../../../models/support/random.js';
import { tensorColumn } from './support.js';

const raw = (pixels, height, width, channels) => sharp(Uint8Array.from(pixels), { raw: { height, width, channels } });
const plain = (colour, height, width) =>
  raw(new Array(height * width).fill(colour).flat(), height, width, colour.length);
const files = (...values) => ({ type: 'bytes', name: 'photo', values });
const counting = (count) => Array.from({ length: count }, (_, i) => i);

afterEach(() => configureLimits({}));

describe('image files', () => {
  it('gives back the pixels of a PNG', async () => {
    const column = files(await raw(counting(60), 4, 5, 3).png().toBuffer());
    expect(await naturalShape(column)).toEqual([4, 5, 3]);
    expect([...(await decodeImages(column, [4, 5, 3])).pixels]).toEqual(counting(60));
  });

  it('brings any size, depth and format to one shape', async () => {
    const column = files(
      await plain([90, 90, 90], 20, 9).jpeg().toBuffer(),
      await plain([90], 3, 3).toColourspace('b-w').png().toBuffer(),
      await plain([90, 90, 90], 6, 6).toColourspace('rgb16').png().toBuffer(),
      await plain([90, 90, 90], 6, 6).png({ palette: true }).toBuffer(),
      await plain([0, 0, 0, 0], 6, 6).png().toBuffer(),
      new Uint8Array(0),
    );
    for (const channels of [1, 3]) {
      const { pixels, missing } = await decodeImages(column, [4, 4, channels]);
      for (const [i, value] of pixels.entries()) {
        expect(Math.abs(value - [90, 90, 90, 90, 255, 0][Math.floor(i / 16 / channels)])).toBeLessThanOrEqual(1);
      }
      expect([...missing]).toEqual([0, 0, 0, 0, 0, 1]);
    }
  });

  it('turns a photograph upright', async () => {
    const turned = await plain([9, 9, 9], 8, 16).withMetadata({ orientation: 6 }).jpeg().toBuffer();
    expect(await naturalShape(files(turned))).toEqual([16, 8, 3]);
  });

  it('refuses the first bad file by column and row', async () => {
    const good = await raw(counting(256), 16, 16, 1).png().toBuffer();
    const drawing = Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" width="4" height="4"/>');
    await expect(decodeImages(files(good, good.subarray(0, good.length - 40), drawing), [4, 4, 1])).rejects.toThrow(
      /column "photo", row 2: the image cannot be decoded/,
    );
    await expect(decodeImages(files(good, drawing), [4, 4, 1])).rejects.toThrow(/row 2: .* not PNG or JPEG/);
  });

  it('refuses too many pixels by the header, and too many decoded bytes', async () => {
    const whole = await raw(counting(1024), 32, 32, 1).png().toBuffer();
    configureLimits({ 'max-pixels': 1000, 'max-decompressed-bytes': 100 });
    await expect(decodeImages(files(whole.subarray(0, whole.length - 40)), [4, 4, 1])).rejects.toThrow(
      /row 1: 1024 is over the limit of 1000 \(set by --max-pixels\)/,
    );
    await expect(decodeImages(files(whole), [8, 8, 3])).rejects.toThrow(/max-decompressed-bytes/);
  });
});

describe('image tensors', () => {
  it('reads channels first, channels last and nested lists alike', async () => {
    const last = counting(75);
    const first = counting(75).map((i) => (i % 25) * 3 + Math.floor(i / 25));
    const nested = counting(5).map((y) => counting(5).map((x) => last.slice(15 * y + 3 * x, 15 * y + 3 * x + 3)));
    for (const column of [
      tensorColumn([last], [5, 5, 3]),
      tensorColumn([first], [3, 5, 5]),
      columnFromValues('image', [nested]),
    ]) {
      expect(await naturalShape(column)).toEqual([5, 5, 3]);
      expect([...(await decodeImages(column, [5, 5, 3])).pixels]).toEqual(last);
    }
  });

  it('shrinks by averaging', async () => {
    const { pixels } = await decodeImages(tensorColumn([counting(16)], [4, 4]), [2, 2, 1]);
    expect([...pixels]).toEqual([2.5, 4.5, 10.5, 12.5]);
  });

  it('takes a vector for no image, and refuses a row of another size or with a gap', async () => {
    expect(isImageColumn(tensorColumn([counting(16)], [16]))).toBe(false);
    const read = (row) => decodeImages(tensorColumn([counting(16), row], [4, 4]), [4, 4, 1]);
    await expect(read(counting(15))).rejects.toThrow(/"image", row 2: has 15 numbers/);
    await expect(read(counting(16).with(3, Number.NaN))).rejects.toThrow(/row 2: pixels must be finite/);
  });

  it('standardises each channel, and gives a missing image the mean', async () => {
    const images = await decodeImages(
      tensorColumn([counting(32).map((i) => [1, 10, 3, 30][i % 4]), []], [4, 4, 2]),
      [4, 4, 2],
    );
    const scale = fitPixelScale(images);
    expect(scale).toEqual({ means: [2, 20], deviations: [1, 10] });
    const { data } = imageBatch(images, scale);
    expect([...data.subarray(0, 4), ...data.subarray(32, 36)]).toEqual([-1, -1, 1, 1, 0, 0, 0, 0]);
  });
});

describe('augmentation', () => {
  const [height, width] = [9, 12];
  const pixels = Float32Array.from(counting(height * width), (i) => 100 * Math.floor(i / width) + (i % width) + 1);
  const images = { shape: [height, width, 1], count: 1, pixels, missing: new Uint8Array(1) };
  const changed = (augmentation, seed) => {
    const target = new Float32Array(pixels.length);
    writeAugmented(images, 0, { means: [0], deviations: [1] }, target, augmentation, new Random(seed));
    return [...target];
  };
  const forSeeds = (check) => fc.assert(fc.property(fc.nat(), check), { seed: 1, numRuns: 30 });

  it('mirrors each row', () => {
    expect(changed({ flip: 1 }, 0)).toEqual(
      counting(pixels.length).map((i) => pixels[i + width - 1 - 2 * (i % width)]),
    );
  });

  it('shifts by every whole number of pixels up to the crop, and by no more', () => {
    const middle = 4 * width + 6;
    const shifts = new Set(counting(200).map((seed) => changed({ crop: 1 }, seed)[middle] - pixels[middle]));
    expect([...shifts].sort((a, b) => a - b)).toEqual([-101, -100, -99, -1, 0, 1, 99, 100, 101]);
  });

  it('keeps a plane a plane under jitter, and its centre in place', () => {
    forSeeds((seed) => {
      const image = changed({ jitter: 0.2 }, seed);
      const middle = 4 * width + 5;
      expect(image).not.toEqual([...pixels]);
      expect(image[middle] + image[middle + 1]).toBeCloseTo(pixels[middle] + pixels[middle + 1], 2);
      expect(image[middle - width] + image[middle + width]).toBeCloseTo(2 * image[middle], 2);
    });
  });

  it('blanks one square, less what lies outside', () => {
    forSeeds((seed) => {
      const blank = changed({ cutout: 3 }, seed).flatMap((value, i) => (value === 0 ? [i] : []));
      const [rows, columns] = [new Set(blank.map((i) => Math.floor(i / width))), new Set(blank.map((i) => i % width))];
      expect(blank).toHaveLength(rows.size * columns.size);
      for (const { size } of [rows, columns]) expect([2, 3]).toContain(size);
    });
  });

  it('drops its share of pixels and keeps the mean', () => {
    const ratios = counting(50).flatMap((seed) =>
      changed({ pixelDrop: 0.75 }, seed).map((value, i) => value / pixels[i]),
    );
    expect(new Set(ratios)).toEqual(new Set([0, 4]));
    expect(ratios.reduce((sum, ratio) => sum + ratio) / ratios.length).toBeCloseTo(1, 1);
  });
});

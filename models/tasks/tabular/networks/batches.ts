import { type Augmentation, imageSize, writeAugmented, writeImage } from '../../../data/images/index.js';
import type { NumberArray, Specs } from '../../../engine/index.js';
import { weightedMean } from '../../../math/weighted.js';
import { Random } from '../../../support/random.js';
import { epochSampler } from '../../../training/index.js';
import type { Link } from '../../../training/losses.js';
import { type InputRows, imageName, inputSpecs } from './inputs.js';

export interface LabelledInputs extends InputRows {
  labels: Float64Array;
  weights?: Float64Array;
}

export type Batch = Record<string, NumberArray>;

/** The batches of each step, which follow from the seed. A batch has the inputs, `label` and `weight`. */
export class Batches {
  readonly size: number;
  readonly specs: Specs;
  readonly stepsPerEpoch: number;
  private readonly rowsAt: (step: number) => Int32Array;
  private readonly meanWeight: number;

  constructor(
    readonly rows: LabelledInputs,
    private readonly link: Link,
    size: number,
    seed: number,
  ) {
    this.size = Math.min(size, rows.count);
    const { stepsPerEpoch, rowsAt } = epochSampler(rows.count, this.size, seed);
    this.stepsPerEpoch = stepsPerEpoch;
    this.rowsAt = rowsAt;
    this.meanWeight = rows.weights ? weightedMean(rows.weights) : 1;
    this.specs = {
      ...inputSpecs(rows, this.size),
      label: { shape: [this.size], dtype: link.loss.name === 'softmax' ? 'int32' : 'float32' },
      weight: { shape: [this.size] },
    };
  }

  /** Everything but the images. */
  fillTable(batch: Batch, step: number): void {
    const { arrays, labels, weights } = this.rows;
    const chosen = this.rowsAt(step);
    for (const [name, { shape, data }] of Object.entries(arrays)) {
      const width = shape[1];
      for (const [i, row] of chosen.entries())
        batch[name].set(data.subarray(row * width, (row + 1) * width), i * width);
    }
    for (const [i, row] of chosen.entries()) {
      batch.label[i] = (labels[row] - this.link.centre) / this.link.scale;
      batch.weight[i] = (weights?.[row] ?? 1) / this.meanWeight;
    }
  }

  /** Each image column of a row gets the same random changes. `of` takes the row's place in the batch. */
  fillImages(batch: Batch, step: number, changes?: { of(place: number): Augmentation; seed: number }): void {
    for (const [index, { pixels, scale }] of this.rows.images.entries()) {
      const random = changes && new Random(changes.seed);
      const size = imageSize(pixels.shape);
      for (const [i, row] of this.rowsAt(step).entries()) {
        const target = batch[imageName(index)].subarray(i * size, (i + 1) * size) as Float32Array;
        if (random) writeAugmented(pixels, row, scale, target, changes.of(i), random);
        else writeImage(pixels, row, scale, target);
      }
    }
  }
}

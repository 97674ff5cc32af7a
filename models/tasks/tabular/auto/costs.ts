import { MOST_EMBEDDED_NUMBERS } from '../networks/table-networks.js';
import type { Shape } from './shape.js';

/** A quick boosted model stops after about this many rounds. */
const TYPICAL_ROUNDS = 200;
/** Trees in a warm process run faster than the other models will in fresh workers. */
const LEAST_SECONDS_PER_UNIT = 0.7;
/** Starting the network engine, or compiling the kernel's solver. */
const ENGINE_START = 0.5;
/** Beyond these, the models sample their rows. */
const MOST_FOREST_ROWS = 100_000;
const MOST_KERNEL_ROWS = 4_500;

/**
 * The seconds that one fold of each model takes. The formulas only say how the work grows with the table, in units
 * of about a second of one core. `secondsPerUnit` is measured in the job, on boosted trees.
 */
export class Costs {
  constructor(
    private readonly shape: Shape,
    readonly secondsPerUnit = 1,
  ) {}

  of(units: number): number {
    return units * this.secondsPerUnit;
  }

  /** The rate that a quick boosted model shows by taking `seconds` for `rounds` on a table of this shape. */
  rateOf(seconds: number, rounds: number): number {
    const expected = this.boostingStart + rounds * this.boostingRound;
    return Math.max(LEAST_SECONDS_PER_UNIT, (this.secondsPerUnit * seconds) / expected);
  }

  /** Sorting each feature into bins, and compiling the code. */
  private get boostingStart(): number {
    return this.of(0.04 + 2.5e-7 * this.shape.rows * this.shape.features);
  }

  /** A tree for each output. A tree scans each feature's histogram, and takes each row's gradient and bins. */
  get boostingRound(): number {
    const { rows, features, outputs, learnsQuantiles } = this.shape;
    const scans = 1e-4 + 8e-6 * features;
    const eachRow = (learnsQuantiles ? 6e-8 : 2e-8) + 1.3e-9 * features;
    return this.of(outputs * (scans + rows * eachRow));
  }

  get quickBoosting(): number {
    return TYPICAL_ROUNDS * this.boostingRound;
  }

  /** A split looks at the square root of the features. */
  get forestTree(): number {
    const { rows, features } = this.shape;
    return this.of(2.5e-7 * Math.min(rows, MOST_FOREST_ROWS) * (5 + Math.sqrt(features)));
  }

  get kernelRidge(): number {
    return this.of(ENGINE_START + 8e-8 * Math.min(this.shape.rows, MOST_KERNEL_ROWS) ** 2);
  }

  get linear(): number {
    const { rows, features, outputs } = this.shape;
    return this.of(1.5e-6 * rows * features * outputs);
  }

  get knn(): number {
    return this.of(5e-10 * this.shape.rows ** 2 * this.shape.columns);
  }

  /** Its default is a fixed number of steps, but at most 100 epochs of a short table and at least 8 of a long one. */
  get mlp(): number {
    const { rows, columns } = this.shape;
    const epoch = 8.5e-6 * rows;
    const defaultSteps = 1.8;
    const training = Math.max(8 * epoch, Math.min(100 * epoch, defaultSteps));
    // With this many columns, the first layer costs as much as the rest.
    const width = 1 + columns / 300;
    return this.of(ENGINE_START + training * width);
  }

  /** The periodic embeddings of 14 numbers cost as much as the plain network. */
  private get embeddings(): number {
    return this.shape.numbers > MOST_EMBEDDED_NUMBERS ? 0 : (this.mlp * this.shape.numbers) / 14;
  }

  get realMlp(): number {
    return 1.5 * this.mlp + this.embeddings;
  }

  get tabm(): number {
    return 4.5 * this.mlp + this.embeddings;
  }

  /** A linear model of the outputs of `members` others. */
  stackedLinear(members: number): number {
    return this.of(4e-7 * this.shape.rows * members * this.shape.outputs ** 2);
  }
}

/** Bagging needs time for five members of five folds, and eight folds for about twenty members. */
const FITS_FOR_FIVE_FOLDS = 25;
const FITS_FOR_EIGHT_FOLDS = 150;

/** As many folds as leave time for several members. 1 stands for a single set of validation rows. */
export function foldCountFor({ rows }: Shape, costs: Costs, coreSeconds: number): number {
  const fits = coreSeconds / costs.quickBoosting;
  if (fits < FITS_FOR_FIVE_FOLDS || rows < 10) return 1;
  // A long table gains nothing from smaller folds, and those of a very short one would hold under five rows.
  return fits < FITS_FOR_EIGHT_FOLDS || rows > 25_000 || rows < 40 ? 5 : 8;
}

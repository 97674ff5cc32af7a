import { shouldStop } from '../../../core/context.js';
import { takeSamples } from '../../../data/features/pipeline.js';
import { dot } from '../../../math/cholesky.js';
import { weightedMean } from '../../../math/weighted.js';
import { Random } from '../../../support/random.js';
import { defineTabularModel } from '../define.js';
import { denseRows, fitScaling, type Scaling } from '../scaling.js';
import { KernelSystem, type Points } from './system.js';

/** The scaled columns that count, and a factor on each. */
interface Relevance {
  columns: number[];
  factors: number[];
}

export interface KernelState {
  scaling: Scaling;
  relevance: Relevance;
  points: Points;
  lengthScale: number;
  /** For each output. */
  means: number[];
  coefficients: Float64Array[];
}

const MOST_CATEGORIES = 30;
const MOST_COLUMNS = 96;
/** Relevance and settings come from a small fit, of which the last quarter is held out. */
const TRIAL_ROWS = 1_200;
const BANDWIDTHS = [0.4, 1.5, 5];
const RIDGES = [0.003, 0.03, 0.3];
/** Below the 0.5 that would scale a column by its slope, since slopes from a small fit are noisy. */
const RELEVANCE_POWER = 0.35;
export const LEAST_PROBABILITY = 1e-3;

function project({ width, values }: Points, { columns, factors }: Relevance): Points {
  const projected = new Float32Array((values.length / width) * columns.length);
  for (let first = 0, at = 0; first < values.length; first += width) {
    for (let i = 0; i < columns.length; i++) projected[at++] = values[first + columns[i]] * factors[i];
  }
  return { width: columns.length, values: projected };
}

/** A fit on the first rows, judged on the others. */
class Trial {
  private readonly system: KernelSystem;
  private readonly points: Points;
  private readonly count: number;
  private readonly learned: number;

  constructor(
    { width, values }: Points,
    private readonly targets: Float64Array[],
  ) {
    this.count = Math.min(TRIAL_ROWS, targets[0].length);
    this.learned = Math.ceil(0.75 * this.count);
    this.points = { width, values: values.subarray(0, this.count * width) };
    this.system = new KernelSystem(this.points, true);
  }

  private solve(bandwidth: number, ridge: number): { lengthScale: number; coefficients: Float64Array[] } {
    const lengthScale = bandwidth * this.system.meanDistance;
    return {
      lengthScale,
      coefficients: this.system.solve(
        lengthScale,
        new Float64Array(this.learned).fill(ridge),
        this.targets,
        this.learned,
      ),
    };
  }

  error(bandwidth: number, ridge: number): number {
    const { lengthScale, coefficients } = this.solve(bandwidth, ridge);
    const similarities = new Float64Array(this.learned);
    let error = 0;
    for (let row = this.learned; row < this.count; row++) {
      for (let other = 0; other < this.learned; other++)
        similarities[other] = Math.exp(-this.system.distance(row, other) / lengthScale);
      for (const [k, own] of coefficients.entries()) error += (dot(similarities, own) - this.targets[k][row]) ** 2;
    }
    return error;
  }

  /** Weights each column by the fitted function's mean squared slope along it, at the rows held out. */
  relevance(): Relevance {
    const { width, values } = this.points;
    const { lengthScale, coefficients } = this.solve(BANDWIDTHS[2], RIDGES[0]);
    const squares = new Float64Array(width);
    const slope = new Float64Array(width);
    for (let row = this.learned; row < this.count; row++) {
      const own = coefficients[row % coefficients.length];
      slope.fill(0);
      for (let other = 0; other < this.learned; other++) {
        const distance = this.system.distance(row, other);
        if (distance < 1e-3 * this.system.meanDistance) continue;
        const pull = (own[other] * Math.exp(-distance / lengthScale)) / distance;
        for (let i = 0; i < width; i++) slope[i] += pull * (values[other * width + i] - values[row * width + i]);
      }
      for (let i = 0; i < width; i++) squares[i] += slope[i] ** 2;
    }
    const columns = [...squares.keys()].sort((a, b) => squares[b] - squares[a]).slice(0, MOST_COLUMNS);
    return {
      columns,
      factors: columns.map((i) =>
        squares[columns[0]] > 0 ? (squares[i] / squares[columns[0]]) ** RELEVANCE_POWER : 1,
      ),
    };
  }
}

function leastBy(choices: number[], error: (choice: number) => number): number {
  const errors = choices.length > 1 ? choices.map(error) : [0];
  return choices[Math.max(0, errors.indexOf(Math.min(...errors)))];
}

export const kernelRidge = defineTabularModel({
  name: 'kernel-ridge',
  description: 'Ridge regression with a Laplace kernel, on columns weighted by their relevance. For small tables.',
  hyperparameters: {
    bandwidth: {
      type: 'float',
      min: 0.01,
      max: 100,
      search: { type: 'float', low: 0.2, high: 10, log: true },
      description: 'How far a row has influence, in mean distances between rows. Unset, it is chosen on held-out rows.',
    },
    l2: {
      type: 'float',
      min: 1e-4,
      max: 1e6,
      search: { type: 'float', low: 1e-3, high: 1, log: true },
      description: "Added to the kernel's diagonal. Unset, it is chosen on held-out rows.",
    },
    max_rows: {
      type: 'int',
      min: 2,
      max: 12_000,
      default: 4_500,
      description: 'The most training rows that are used. Time grows with their cube.',
    },
  },

  fit({ goal, train }, given, context): KernelState {
    const order = new Random(context.seed).permutation(train.labels.length);
    const { features, labels, weights } = takeSamples(
      train,
      order.subarray(0, shouldStop(context) ? Math.min(TRIAL_ROWS, given.max_rows) : given.max_rows),
    );
    const scaling = fitScaling(features, { mostCategories: MOST_CATEGORIES, squash: true });
    const raw =
      goal.classes.length > 0 ? goal.classes.map((_, k) => labels.map((label) => Number(label === k))) : [labels];
    const means = raw.map((target) => weightedMean(target, weights));
    const targets = raw.map((target, k) => target.map((value) => value - means[k]));

    const plain = denseRows(scaling, features);
    const relevance = new Trial(plain, targets).relevance();
    const points = project(plain, relevance);
    const trial = new Trial(points, targets);
    const bandwidth = given.bandwidth ?? leastBy(BANDWIDTHS, (choice) => trial.error(choice, given.l2 ?? RIDGES[1]));
    const l2 = given.l2 ?? leastBy(RIDGES, (choice) => trial.error(bandwidth, choice));

    const system = new KernelSystem(points, false);
    const lengthScale = bandwidth * system.meanDistance;
    const meanWeight = weights ? weightedMean(weights) : 1;
    const ridges = labels.map((_, row) => Math.max(1e-4, (l2 * meanWeight) / (weights?.[row] ?? 1)));
    return { scaling, relevance, points, lengthScale, means, coefficients: system.solve(lengthScale, ridges, targets) };
  },

  load({ scaling, relevance, points: { width, values }, lengthScale, means, coefficients }, { goal }) {
    const similarities = new Float64Array(coefficients[0].length);
    return {
      predict(features) {
        const queries = project(denseRows(scaling, features), relevance).values;
        const outputs = new Float64Array(features.rowCount * means.length);
        for (let row = 0; row < features.rowCount; row++) {
          for (let other = 0, at = 0; other < similarities.length; other++) {
            let square = 0;
            for (let i = row * width, end = i + width; i < end; i++, at++)
              square += (values[at] - queries[i]) * (values[at] - queries[i]);
            similarities[other] = Math.exp(-Math.sqrt(square) / lengthScale);
          }
          let own = means.map((mean, k) => mean + dot(similarities, coefficients[k]));
          if (goal.classes.length > 0) {
            const shares = own.map((value, k) => Math.max(value, LEAST_PROBABILITY * means[k]));
            const total = shares.reduce((sum, share) => sum + share);
            own = shares.map((share) => share / total);
          }
          outputs.set(own, row * means.length);
        }
        return outputs;
      },
    };
  },
});

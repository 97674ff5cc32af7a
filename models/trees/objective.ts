import type { Samples } from '../data/feature-matrix.js';
import { selectQuantile, weightedMean } from '../math/weighted.js';
import type { Link } from '../training/losses.js';
import { type BoostingSpace, rowParts } from './boosting-space.js';
import type { Leaf } from './leaves.js';

/** A Newton step in a nearly pure leaf can be huge, in units of log odds. */
const LARGEST_ODDS_STEP = 10;

/** A loss at work on the training rows of a boosting run. */
export class Objective {
  private readonly labels: Float32Array;
  private readonly weights: Float32Array;
  private readonly scores: Float32Array;
  private readonly rows: Int32Array;
  private readonly residuals: Float64Array;
  private readonly residualWeights: Float64Array;

  constructor(
    private readonly space: BoostingSpace,
    private readonly link: Link,
    { labels, weights }: Samples,
  ) {
    this.labels = space.memory.view('labels', Float32Array);
    this.weights = space.memory.view('weights', Float32Array);
    this.scores = space.memory.view('scores', Float32Array);
    this.rows = space.memory.view('rows', Int32Array);
    this.residuals = new Float64Array(link.loss.name === 'quantile' ? labels.length : 0);
    this.residualWeights = new Float64Array(this.residuals.length);
    const meanWeight = weights ? weightedMean(weights) : 1;
    for (let row = 0; row < labels.length; row++) {
      this.labels[row] = (labels[row] - link.centre) / (link.scale || 1);
      this.weights[row] = weights ? weights[row] / meanWeight : 1;
    }
  }

  computeGradients(): void {
    const { memory, trainCount, stride } = this.space;
    const { pool, at } = memory;
    const { loss } = this.link;
    if (loss.name === 'quantile') {
      for (const [output, level] of loss.levels.entries()) this.pinballGradients(output * stride, level);
      return;
    }
    for (const [first, count] of rowParts(this.space, 0, trainCount)) {
      const skip = 4 * first;
      const common = [at.scores + skip, at.labels + skip, at.weights + skip, count, at.pairs + 2 * skip] as const;
      if (loss.name === 'squared') pool.add('squaredGradients', ...common);
      else if (loss.name === 'huber') pool.add('huberGradients', ...common, loss.width / this.link.scale);
      else if (loss.name === 'tweedie') pool.add('tweedieGradients', ...common, loss.power);
      else if (loss.name === 'logistic') pool.add('logisticGradients', ...common);
      else pool.add('softmaxGradients', ...common, loss.classes, stride);
    }
    pool.finish();
  }

  private pinballGradients(first: number, level: number): void {
    const { labels, weights, scores } = this;
    const pairs = this.space.memory.view('pairs', Float32Array);
    for (let row = 0; row < this.space.trainCount; row++) {
      // A label that equals its score pulls neither way, so that heavy ties do not hide the rest.
      const score = scores[first + row];
      const slope = Number(score > labels[row]) * (1 - level) - Number(score < labels[row]) * level;
      pairs[2 * (first + row)] = slope * weights[row];
      pairs[2 * (first + row) + 1] = weights[row];
    }
  }

  /** The step that best lowers the loss in a leaf. The pinball loss has no curvature, so its step is a quantile. */
  leafStep(leaf: Pick<Leaf, 'start' | 'end' | 'gradient' | 'hessian'>, output: number, l2: number): number {
    const { loss } = this.link;
    if (leaf.end === leaf.start || leaf.hessian <= 0) return 0;
    if (loss.name !== 'quantile') {
      const step = -leaf.gradient / (leaf.hessian + l2);
      // Upwards, Newton's step overshoots on a logarithmic scale. For Poisson's loss this is the exact one.
      if (loss.name === 'tweedie') return step > 0 ? Math.log1p(step) : step;
      return loss.name === 'squared' || loss.name === 'huber'
        ? step
        : Math.max(-LARGEST_ODDS_STEP, Math.min(LARGEST_ODDS_STEP, step));
    }
    const { residuals, residualWeights, rows, labels, scores, weights } = this;
    const first = output * this.space.stride;
    const count = leaf.end - leaf.start;
    for (let i = 0; i < count; i++) {
      const row = rows[leaf.start + i];
      residuals[i] = labels[row] - scores[first + row];
      residualWeights[i] = weights[row];
    }
    return selectQuantile(residuals, residualWeights, count, loss.levels[output]);
  }
}

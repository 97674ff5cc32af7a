// A small request can ask for a large reply, so streams and batches are bounded by what their replies will take.
import { elementCount, type Prediction, type Signature } from '../../models/index.js';
import { columnBytes } from './merge.js';

const NUMBER_BYTES = 8;
/** What a quantile or a sample path costs in memory beyond its numbers. */
const LIST_BYTES = 128;
/** An index, a score and a short text. */
const CANDIDATE_BYTES = 64;
/** The estimate rises at once, and keeps this share of itself at each run that was smaller. */
const DECAY = 7 / 8;

/** The options that make a reply grow. */
export interface ReplyOptions {
  samples?: number;
  quantiles?: readonly number[];
  topK?: number;
}

function measure(prediction: Prediction): number {
  let bytes = 0;
  if (prediction.kind === 'tensors') for (const { data } of prediction.tensors) bytes += data.length;
  if (prediction.kind === 'table') for (const column of prediction.table.columns) bytes += columnBytes(column);
  return bytes;
}

export class ReplySizes {
  /** Of one list of a forecast, over all targets; 0 for other models. */
  private readonly pathBytes: number;
  /** What the signature promises for a row or a series. */
  private readonly declaredBytes: number;
  /** Outputs with a free axis can be told only from earlier runs. */
  private measuredBytes = 0;

  constructor({ problem, outputs, tensors }: Signature) {
    const { horizon = 0, targets = [], quantiles = [] } = problem;
    this.pathBytes = horizon && Math.max(1, targets.length) * (LIST_BYTES + horizon * NUMBER_BYTES);
    const shapes = tensors?.outputs.map(({ shape }) => shape.slice(1)) ?? outputs.map(({ shape = [] }) => shape);
    const values = shapes.reduce((sum, shape) => sum + Math.abs(elementCount(shape)), 0);
    // A forecast has times and a mean beside its quantiles.
    this.declaredBytes = this.pathBytes * (2 + quantiles.length) || values * NUMBER_BYTES;
  }

  expect(rows: number, { samples = 0, quantiles, topK = 0 }: ReplyOptions): number {
    const asked =
      (Math.max(0, samples) + (quantiles?.length ?? 0)) * this.pathBytes + Math.max(0, topK) * CANDIDATE_BYTES;
    return rows * (Math.max(this.declaredBytes, this.measuredBytes) + asked);
  }

  observe(rows: number, prediction: Prediction): void {
    this.measuredBytes = Math.max(measure(prediction) / Math.max(1, rows), this.measuredBytes * DECAY);
  }
}

import type { Features } from '../../../data/features/pipeline.js';

/** Shapley values of a model's outputs, by input column. A row's effects add up, with the base, to its output. */
export interface Explanation {
  /** For each output. */
  base: Float64Array;
  /** Row after row, then input after input, an effect for each output. */
  effects: Float64Array;
  inputCount: number;
}

export interface ExplainRequest {
  features: Features;
  /** Training rows, which stand in for an input that is left out. */
  background: Features;
  /** For each feature, the inputs that it is made of. */
  origins: number[][];
  inputCount: number;
  seed: number;
}

/** Maps rows of outputs to rows of outputs. */
export type OutputMap = (outputs: Float64Array) => Float64Array;

/** The midpoint rule's error falls with the square of this, and what is left is shared out afterwards. */
const PATH_STEPS = 8;

/** Shapley values are linear in the model. */
export function weightedSum(parts: [weight: number, explanation: Explanation][]): Explanation {
  const [[, first]] = parts;
  const sum = { ...first, base: new Float64Array(first.base.length), effects: new Float64Array(first.effects.length) };
  for (const [weight, { base, effects }] of parts) {
    for (let k = 0; k < base.length; k++) sum.base[k] += weight * base[k];
    for (let at = 0; at < effects.length; at++) sum.effects[at] += weight * effects[at];
  }
  return sum;
}

/** Shares what the effects on output `k` lack of `wanted` among them, by size, so that a zero stays zero. */
function closeGap(effects: Float64Array, k: number, width: number, wanted: number): void {
  let [gap, size] = [wanted, 0];
  for (let at = k; at < effects.length; at += width) {
    gap -= effects[at];
    size += Math.abs(effects[at]);
  }
  if (size > 0) for (let at = k; at < effects.length; at += width) effects[at] += (gap * Math.abs(effects[at])) / size;
}

/** Both ends of each input's share of each step along the straight path from the base, and then the path's end. */
function pathPoints(base: Float64Array, effects: Float64Array): Float64Array {
  const width = base.length;
  const total = new Float64Array(width);
  for (let at = 0; at < effects.length; at++) total[at % width] += effects[at];
  const points = new Float64Array(2 * PATH_STEPS * effects.length + width);
  let next = 0;
  for (let first = 0; first < effects.length; first += width) {
    for (let step = 0; step < PATH_STEPS; step++) {
      for (const side of [-0.5, 0.5]) {
        for (let k = 0; k < width; k++) {
          points[next++] = base[k] + ((step + 0.5) * total[k] + side * effects[first + k]) / PATH_STEPS;
        }
      }
    }
  }
  for (let k = 0; k < width; k++) points[next++] = base[k] + total[k];
  return points;
}

/**
 * Carries an explanation through a link, a target transform or a calibration, by integrated gradients along the path
 * from the base to the row's outputs (Aumann-Shapley values). It is exact for a linear map.
 */
export function mapExplanation({ base, effects, inputCount }: Explanation, map: OutputMap): Explanation {
  const mappedBase = map(base.slice());
  const [rowSize, width] = [inputCount * base.length, mappedBase.length];
  const rowCount = effects.length / rowSize;
  const mapped = new Float64Array(rowCount * inputCount * width);
  for (let row = 0; row < rowCount; row++) {
    const values = map(pathPoints(base, effects.subarray(row * rowSize, (row + 1) * rowSize)));
    const own = mapped.subarray(row * inputCount * width, (row + 1) * inputCount * width);
    for (let input = 0, at = 0; input < inputCount; input++) {
      for (let step = 0; step < PATH_STEPS; step++, at += 2 * width) {
        for (let k = 0; k < width; k++) own[input * width + k] += values[at + width + k] - values[at + k];
      }
    }
    for (let k = 0; k < width; k++) closeGap(own, k, width, values[values.length - width + k] - mappedBase[k]);
  }
  return { base: mappedBase, effects: mapped, inputCount };
}

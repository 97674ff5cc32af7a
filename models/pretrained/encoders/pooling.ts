import type { NdArray } from '../../engine/index.js';
import { normalCdf } from '../../math/normal.js';
import { FitserveError } from '../../support/errors.js';

/** Each mode, by its key in the pooling file of Sentence Transformers and in the order that they are joined. */
export const POOLING_KEYS = {
  cls: 'pooling_mode_cls_token',
  max: 'pooling_mode_max_tokens',
  mean: 'pooling_mode_mean_tokens',
  mean_sqrt_len_tokens: 'pooling_mode_mean_sqrt_len_tokens',
  weightedmean: 'pooling_mode_weightedmean_tokens',
  lasttoken: 'pooling_mode_lasttoken',
};
export type PoolingMode = keyof typeof POOLING_KEYS;

export type PooledStep =
  | { kind: 'normalize' }
  /** The kernel is [outputs, inputs]. */
  | { kind: 'dense'; kernel: NdArray<Float32Array>; bias?: Float32Array; tanh: boolean; activation?: 'relu' | 'gelu' };

/** From the states of a text's tokens to its embedding. */
export interface Pooling {
  modes: PoolingMode[];
  steps: PooledStep[];
}

const TOKEN_SHARES: Record<Exclude<PoolingMode, 'max'>, (token: number, length: number) => number> = {
  cls: (token) => Number(token === 0),
  mean: (_, length) => 1 / length,
  mean_sqrt_len_tokens: (_, length) => 1 / Math.sqrt(length),
  weightedmean: (token, length) => (2 * (token + 1)) / (length * (length + 1)),
  lasttoken: (token, length) => Number(token === length - 1),
};

export function poolTokens(states: Float32Array, width: number, modes: PoolingMode[]): Float32Array {
  const length = states.length / width;
  const pooled = new Float32Array(modes.length * width);
  for (const [m, mode] of modes.entries()) {
    const own = pooled.subarray(m * width, (m + 1) * width).fill(mode === 'max' ? -Infinity : 0);
    for (let token = 0, at = 0; token < length; token++, at += width) {
      if (mode === 'max') for (let i = 0; i < width; i++) own[i] = Math.max(own[i], states[at + i]);
      else {
        const share = TOKEN_SHARES[mode](token, length);
        for (let i = 0; i < width; i++) own[i] += share * states[at + i];
      }
    }
  }
  return pooled;
}

export function innerProduct(a: Float32Array, b: Float32Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export function unitVector(vector: Float32Array): Float32Array {
  const factor = 1 / Math.max(1e-12, Math.sqrt(innerProduct(vector, vector)));
  const unit = new Float32Array(vector.length);
  for (let i = 0; i < unit.length; i++) unit[i] = vector[i] * factor;
  return unit;
}

export function applyStep(vector: Float32Array, step: PooledStep): Float32Array {
  if (step.kind === 'normalize') return unitVector(vector);
  const [outputs, inputs] = step.kernel.shape;
  if (inputs !== vector.length) {
    throw new FitserveError('corrupt-data', `a dense layer takes ${inputs} numbers, and is given ${vector.length}`);
  }
  return new Float32Array(outputs).map((_, i) => {
    const sum = innerProduct(vector, step.kernel.data.subarray(i * inputs)) + (step.bias?.[i] ?? 0);
    if (step.activation) return step.activation === 'relu' ? Math.max(0, sum) : sum * normalCdf(sum);
    return step.tanh ? Math.tanh(sum) : sum;
  });
}

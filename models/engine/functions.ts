// Functions that TensorFlow.js lacks. Each is written once in plain operations; where it pays, tracing takes a
// shorter way with a gradient of its own.
import { canFuse, fusedAttention } from './fused.js';
import { type Tensor, tf } from './tf.js';
import { isRecording } from './tfjs-internals.js';
import { cast, reshape } from './tracing/algebra.js';
import { isTracing, tensorOf, tracedValue, withGradient } from './tracing/backend.js';
import { target } from './tracing/target.js';
import { apply, applyMany, scalar } from './tracing/values.js';

const HALF_LOG_TWO_PI = 0.5 * Math.log(2 * Math.PI);
const STIRLING_SHIFT = 4;
const LARGE_TENSOR = 2 ** 14;

export function gelu(x: Tensor): Tensor {
  const scale = (): Tensor => tf.div(x, Math.SQRT2);
  const share = (scaled: Tensor): Tensor => tf.mul(tf.add(tf.erf(scaled), 1), 0.5);
  // ONNX Runtime fuses this form where no gradient needs its parts.
  if (!isTracing() || !isRecording()) return tf.mul(tf.mul(x, tf.add(tf.erf(scale()), 1)), 0.5);
  return withGradient([x], () => {
    const scaled = tf.mul(x, Math.SQRT1_2);
    const below = share(scaled);
    const gradient = ([dy]: Tensor[]): Tensor[] => {
      const density = tf.exp(tf.sub(-0.5 * Math.log(Math.PI), tf.square(scaled)));
      return [tf.mul(dy, tf.add(below, tf.mul(scaled, density)))];
    };
    return { outputs: [tf.mul(x, below)], gradient };
  })[0];
}

/** `x × scale + shift` for scalar tensors. On a large tensor it takes one pass instead of two. */
export function scaleAndShift(x: Tensor, scale: Tensor, shift: Tensor): Tensor {
  if (!isTracing() || !target().cpu || isRecording() || x.size < LARGE_TENSOR) {
    return tf.add(tf.mul(x, scale), shift);
  }
  const channel = reshape(tracedValue(x), [1, 1, x.size]);
  const statistics = [tracedValue(scale), tracedValue(shift), scalar(0), scalar(1)].map((value) => reshape(value, [1]));
  const result = apply('BatchNormalization', [channel, ...statistics], channel, { epsilon: { float: 0 } });
  return tensorOf(reshape(result, x.shape));
}

/** Normalises the last axis, then scales and shifts it. */
export function layerNormalize(x: Tensor, gain: Tensor, bias: Tensor, epsilon = 1e-5): Tensor {
  if (!isTracing()) {
    const centred = tf.sub(x, tf.mean(x, -1, true));
    const inverse = tf.rsqrt(tf.add(tf.mean(tf.square(centred), -1, true), epsilon));
    return tf.add(tf.mul(tf.mul(centred, inverse), gain), bias);
  }
  return withGradient([x, gain, bias], () => {
    const inputs = [x, gain, bias].map(tracedValue);
    const perRow = { shape: x.shape.with(-1, 1), type: 'float32' } as const;
    const attributes = { epsilon: { float: epsilon } };
    const results = applyMany('LayerNormalization', inputs, [inputs[0], perRow, perRow], attributes);
    const [y, mean, inverse] = results.map(tensorOf);
    const gradient = ([dy]: Tensor[]): Tensor[] => {
      const overRows = (terms: Tensor): Tensor => tf.sum(tf.reshape(terms, [-1, gain.size]), 0);
      const normal = tf.mul(tf.sub(x, mean), inverse);
      const dNormal = tf.mul(dy, gain);
      const along = tf.mul(normal, tf.mean(tf.mul(dNormal, normal), -1, true));
      const dx = tf.mul(tf.sub(tf.sub(dNormal, tf.mean(dNormal, -1, true)), along), inverse);
      return [dx, overRows(tf.mul(dy, normal)), overRows(dy)];
    };
    return { outputs: [y], gradient };
  })[0];
}

/** −log softmax(logits)[label] along the last axis, for int32 labels that have the shape of the other axes. */
export function crossEntropy(logits: Tensor, labels: Tensor): Tensor {
  if (!isTracing()) {
    const chosen = tf.reshape(tf.oneHot(tf.reshape(labels, [-1]), logits.shape[logits.rank - 1]), logits.shape);
    return tf.neg(tf.sum(tf.mul(tf.logSoftmax(logits), chosen), -1));
  }
  return withGradient([logits], () => {
    const scores = tracedValue(logits);
    const places = cast(reshape(tracedValue(labels), [...labels.shape, 1]), 'int64');
    const logShares = apply('LogSoftmax', [scores], scores, { axis: -1 });
    const chosen = apply('GatherElements', [logShares, places], { ...places, type: 'float32' }, { axis: -1 });
    const gradient = ([dy]: Tensor[]): Tensor[] => {
      const shares = tf.softmax(logits);
      const atLabel = tracedValue(tf.sub(tf.exp(tensorOf(chosen)), 1));
      const errors = apply('ScatterElements', [tracedValue(shares), places, atLabel], scores, { axis: -1 });
      return [tf.mul(tensorOf(errors), tf.expandDims(dy, -1))];
    };
    return { outputs: [tf.neg(tf.reshape(tensorOf(chosen), labels.shape))], gradient };
  })[0];
}

/** The log loss of each logit against a target from 0 to 1. */
export function binaryCrossEntropy(logits: Tensor, targets: Tensor): Tensor {
  return tf.sub(tf.softplus(logits), tf.mul(logits, targets));
}

/** ln Γ(x) for x > 0: Stirling's series at x + 4, brought back by Γ(x + 1) = x Γ(x). */
export function logGamma(x: Tensor): Tensor {
  const z = tf.add(x, STIRLING_SHIFT);
  const inverse = tf.reciprocal(z);
  const squared = tf.square(inverse);
  const series = tf.mul(inverse, tf.add(tf.mul(squared, tf.sub(tf.mul(squared, 1 / 1260), 1 / 360)), 1 / 12));
  const stirling = tf.add(tf.sub(tf.mul(tf.sub(z, 0.5), tf.log(z)), z), tf.add(series, HALF_LOG_TWO_PI));
  // In pairs, so that the product cannot overflow.
  const pair = (first: number): Tensor => tf.log(tf.mul(tf.add(x, first), tf.add(x, first + 1)));
  return tf.sub(stirling, tf.add(pair(0), pair(2)));
}

/**
 * Scaled dot-product attention over [batch, length, width] tensors. `mask` is [batch, key length], with 1 for a key
 * that counts. `bias` is [1, heads, query length, key length], and is added to the scores. `onWeights` can apply dropout.
 */
export function attend(
  query: Tensor,
  key: Tensor,
  value: Tensor,
  options: { heads: number; mask?: Tensor; bias?: Tensor; onWeights?(weights: Tensor): Tensor },
): Tensor {
  const { heads, mask, bias, onWeights = (weights) => weights } = options;
  if (canFuse() && !options.onWeights) return fusedAttention([query, key, value], heads, mask, bias);
  const [batch, length, width] = query.shape;
  const byHead = (x: Tensor): Tensor =>
    tf.transpose(tf.reshape(x, [batch, x.shape[1] ?? 0, heads, width / heads]), [0, 2, 1, 3]);
  let scores = tf.matMul(byHead(tf.mul(query, Math.sqrt(heads / width))), byHead(key), false, true);
  if (bias) scores = tf.add(scores, bias);
  if (mask) scores = tf.add(scores, tf.reshape(tf.mul(tf.sub(mask, 1), 1e9), [batch, 1, 1, -1]));
  const mixed = tf.matMul(onWeights(tf.softmax(scores)), byHead(value));
  return tf.reshape(tf.transpose(mixed, [0, 2, 1, 3]), [batch, length, width]);
}

import { mapRecord, zipRecord } from './arrays.js';
import { type Tensor, type Tensors, tf } from './tf.js';
import { gradientsOf, withoutRecording } from './tfjs-internals.js';

/** A scalar to minimise, alone or as `loss` among other tensors that are worth keeping. */
export type Loss = Tensor | ({ loss: Tensor } & Tensors);

export function namedLoss(result: Loss): { loss: Tensor } & Tensors {
  return result instanceof tf.Tensor ? { loss: result } : result;
}

/**
 * Calls `compute`, and differentiates its loss with respect to the tensors of `by`, which it reads from its closure.
 * A tensor that the loss does not depend on gets zeros.
 */
export function differentiate(compute: () => Loss, by: Tensors): { values: Tensors; gradients: Tensors } {
  let kept: Tensors = {};
  const forward = (): Tensor => {
    const values = namedLoss(compute());
    if (values.loss.size !== 1) throw new Error(`a loss must be a scalar, and this has shape [${values.loss.shape}]`);
    kept = mapRecord(values, (value) => tf.keep(tf.clone(value)));
    return values.loss;
  };
  const sources = Object.values(by);
  const grads = gradientsOf(forward, sources);
  const values = mapRecord(kept, (value) => tf.clone(value));
  tf.dispose(kept);
  const gradients = sources.map((source, i) => grads[i] ?? tf.zerosLike(source));
  return { values, gradients: zipRecord(Object.keys(by), gradients) };
}

/** The same numbers, through which no gradient flows. */
export function stopGradient(x: Tensor): Tensor {
  return withoutRecording(() => tf.clone(x));
}

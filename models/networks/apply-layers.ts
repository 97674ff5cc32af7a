import { batchNorm, conv2d, dense, dropout, type Net, sizeOf, type Tensor, tf } from '../engine/index.js';
import { invalidInput } from '../errors.js';
import { ACTIVATIONS } from './activations.js';
import type { Operation } from './operations.js';

/** [rows, everything else]. */
export function flatten(x: Tensor): Tensor {
  return x.rank === 2 ? x : tf.reshape(x, [-1, sizeOf(x.shape.slice(1))]);
}

/** Refuses an input that a window of this size cannot move over. */
export function checkWindow(x: Tensor, size: number, field: string): void {
  if (x.rank !== 4) {
    throw invalidInput(
      field,
      'needs an image, and gets a flat row: there is no image, or an earlier layer flattened it',
    );
  }
  const [, height, width] = x.shape;
  if (Math.min(height, width) < size) {
    throw invalidInput(field, `its window of ${size} is larger than its input of ${height} × ${width}`);
  }
}

export function pool(x: Tensor, { mode, window, field }: Operation & { kind: 'pooling' }): Tensor {
  checkWindow(x, window?.size ?? 1, field);
  if (!window) return mode === 'max' ? tf.max(x, [1, 2]) : tf.mean(x, [1, 2]);
  return (mode === 'max' ? tf.maxPool : tf.avgPool)(x as never, window.size, window.stride, 'valid');
}

function applyLinear(net: Net, name: string, x: Tensor, operation: Operation & { kind: 'linear' }): Tensor {
  const { units, window, field } = operation;
  if (!window) return dense(net, name, flatten(x), units);
  checkWindow(x, window.padding === 'valid' ? window.size : 1, field);
  return conv2d(net, name, x, units, { size: window.size, strides: window.stride, padding: window.padding });
}

function applyOperation(net: Net, name: string, x: Tensor, operation: Operation): Tensor {
  switch (operation.kind) {
    case 'linear':
      return applyLinear(net, name, x, operation);
    case 'pooling':
      return pool(x, operation);
    case 'dropout':
      return dropout(net, x, operation.rate);
    case 'batch-norm':
      return batchNorm(net, `${name}/norm`, x);
    case 'activation':
      return ACTIVATIONS[operation.activation].apply(x);
    case 'flatten':
      return flatten(x);
  }
}

/**
 * Applies the operations to [rows, features] or [rows, height, width, channels]. Weights are named under `prefix`, so
 * two calls with one prefix share them. In training, `penalties` holds the L1 and L2 terms to add to the loss.
 */
export function applyLayers(
  net: Net,
  operations: Operation[],
  input: Tensor,
  prefix = '',
): { output: Tensor; penalties: Tensor[] } {
  const penalties: Tensor[] = [];
  let output = input;
  for (const operation of operations) {
    const penalised: Net = {
      ...net,
      weight(name, shape, options) {
        const weight = net.weight(name, shape, options);
        if (operation.kind !== 'linear' || !net.training || shape.length < 2) return weight;
        if (operation.l1) penalties.push(tf.mul(tf.sum(tf.abs(weight)), net.setting(operation.l1)));
        if (operation.l2) penalties.push(tf.mul(tf.sum(tf.square(weight)), net.setting(operation.l2 / 2)));
        return weight;
      },
    };
    output = applyOperation(penalised, prefix + operation.name, output, operation);
  }
  return { output, penalties };
}

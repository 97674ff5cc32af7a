import { batchNorm, dropout, type Net, sizeOf, type Tensor, tf } from '../../../engine/index.js';
import { invalidInput } from '../../../support/errors.js';
import { ACTIVATIONS } from './activations.js';
import type { Operation } from './operations.js';

/** [rows, everything else]. */
export function flatten(x: Tensor): Tensor {
  return x.rank === 2 ? x : tf.reshape(x, [-1, sizeOf(x.shape.slice(1))]);
}

/** Refuses an input that a window of this size cannot move over. */
function checkWindow(x: Tensor, size: number, field: string): void {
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

function pool(x: Tensor, { mode, window, field }: Operation & { kind: 'pooling' }): Tensor {
  checkWindow(x, window?.size ?? 1, field);
  if (!window) return mode === 'max' ? tf.max(x, [1, 2]) : tf.mean(x, [1, 2]);
  return (mode === 'max' ? tf.maxPool : tf.avgPool)(x as never, window.size, window.stride, 'valid');
}

type LinearOperation = Operation & { kind: 'linear' };

/** The weights of a dense or convolution layer on `x`. The kernel's last axis is the layer's units. */
export function linearWeights(net: Net, x: Tensor, operation: LinearOperation): { kernel: Tensor; bias: Tensor } {
  const { name, units, window, field, start } = operation;
  if (window) checkWindow(x, window.padding === 'valid' ? window.size : 1, field);
  const inputs = window ? [window.size, window.size, x.shape[3] ?? 1] : [sizeOf(x.shape.slice(1))];
  return {
    kernel: net.weight(`${name}/kernel`, [...inputs, units], { init: start && 0 }),
    bias: net.weight(`${name}/bias`, [units], { init: start ? () => Float32Array.from(start) : 0 }),
  };
}

export function multiply(x: Tensor, kernel: Tensor, { window }: LinearOperation): Tensor {
  return window ? tf.conv2d(x as never, kernel as never, window.stride, window.padding) : tf.matMul(flatten(x), kernel);
}

function applyLinear(net: Net, x: Tensor, operation: LinearOperation, penalties: Tensor[]): Tensor {
  const { kernel, bias } = linearWeights(net, x, operation);
  const { l1, l2 } = operation;
  if (net.training && l1) penalties.push(tf.mul(tf.sum(tf.abs(kernel)), net.setting(l1)));
  if (net.training && l2) penalties.push(tf.mul(tf.sum(tf.square(kernel)), net.setting(l2 / 2)));
  return tf.add(multiply(x, kernel, operation), bias);
}

/** In training, a layer's L1 and L2 terms are added to `penalties`. */
export function applyOperation(net: Net, x: Tensor, operation: Operation, penalties: Tensor[] = []): Tensor {
  switch (operation.kind) {
    case 'linear':
      return applyLinear(net, x, operation, penalties);
    case 'pooling':
      return pool(x, operation);
    case 'dropout':
      return dropout(net, x, operation.rate);
    case 'batch-norm':
      return batchNorm(net, `${operation.name}/norm`, x);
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
  const output = operations.reduce(
    (x, operation) => applyOperation(net, x, { ...operation, name: prefix + operation.name }, penalties),
    input,
  );
  return { output, penalties };
}

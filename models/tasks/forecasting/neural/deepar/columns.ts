// One step of the recurrent stack for sampling, with a column for each path. Gates are then whole blocks of memory, and
// each layer is one matrix product; with a row for each path, splitting the gates costs more than the products.
import { type Net, type Tensor, tf } from '../../../../engine/index.js';
import type { StackPlan } from '../recurrent-stack.js';

/** Adds `[gates, series, 1]` or `[gates, 1, 1]` to `[gates, series, paths]`, which is held as a matrix. */
type AddBias = (product: Tensor, bias: Tensor) => Tensor;

interface Layer {
  /** `[inputs, gates]`. */
  kernel: Tensor;
  bias: Tensor;
  name: string;
}

const product = (kernel: Tensor, columns: Tensor): Tensor => tf.matMul(tf.transpose(kernel), columns);

function lstmStep(net: Net, layer: Layer, x: Tensor, [hidden, cell]: Tensor[], addBias: AddBias): Tensor[] {
  const [units] = hidden.shape;
  const kernel = tf.concat([layer.kernel, net.weight(`${layer.name}/recurrent`, [units, 4 * units])]);
  const [input, forget, candidate, output] = tf.split(addBias(product(kernel, tf.concat([x, hidden])), layer.bias), 4);
  const nextCell = tf.add(tf.mul(tf.sigmoid(input), tf.tanh(candidate)), tf.mul(tf.sigmoid(forget), cell));
  return [tf.mul(tf.sigmoid(output), tf.tanh(nextCell)), nextCell];
}

function gruStep(net: Net, layer: Layer, x: Tensor, [hidden]: Tensor[], addBias: AddBias): Tensor[] {
  const [units] = hidden.shape;
  const fresh = tf.split(addBias(product(layer.kernel, x), layer.bias), 3);
  const kept = tf.split(product(net.weight(`${layer.name}/recurrent`, [units, 3 * units]), hidden), 3);
  const [reset, update] = [0, 1].map((gate) => tf.sigmoid(tf.add(fresh[gate], kept[gate])));
  const recalled = tf.add(kept[2], tf.expandDims(net.weight(`${layer.name}/recurrent_bias`, [units]), 1));
  const candidate = tf.tanh(tf.add(fresh[2], tf.mul(reset, recalled)));
  return [tf.add(candidate, tf.mul(update, tf.sub(hidden, candidate)))];
}

/**
 * `recent` and each part of `state` are `[width, series, paths]`, and `shared` is the rest of the first layer's gates,
 * `[series, gates]`. The output is `[units, series × paths]`.
 */
export function stepColumns(
  net: Net,
  plan: StackPlan,
  recent: Tensor,
  shared: Tensor,
  state: Tensor[],
): { output: Tensor; state: Tensor[] } {
  const [lags, series, paths] = recent.shape as [number, number, number];
  const gates = shared.shape[1] ?? 0;
  const asMatrix = (x: Tensor): Tensor => tf.reshape(x, [x.shape[0], -1]);
  const addBias: AddBias = (x, bias) => asMatrix(tf.add(tf.reshape(x, [gates, series, paths]), bias));
  const parts = state.length / plan.layers;
  const next: Tensor[] = [];
  let output = asMatrix(recent);
  for (let index = 0; index < plan.layers; index++) {
    const name = `layer_${index}`;
    const layer =
      index === 0
        ? { name, kernel: net.weight('recent/kernel', [lags, gates]), bias: tf.expandDims(tf.transpose(shared), 2) }
        : {
            name,
            kernel: net.weight(`${name}/kernel`, [plan.hiddenSize, gates]),
            bias: tf.reshape(net.weight(`${name}/bias`, [gates]), [gates, 1, 1]),
          };
    const before = state.slice(index * parts, (index + 1) * parts).map(asMatrix);
    const after = (plan.cell === 'lstm' ? lstmStep : gruStep)(net, layer, output, before, addBias);
    output = index === 0 ? after[0] : tf.add(output, after[0]);
    next.push(...after.map((part) => tf.reshape(part, [plan.hiddenSize, series, paths])));
  }
  return { output, state: next };
}

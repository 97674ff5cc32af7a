import type { HyperparameterSchema } from '../../../core/hyperparameters.js';
import { dense, dropout, gru, type Initializer, init, lstm, type Net, type Tensor, tf } from '../../../engine/index.js';
import { gruRecurrence, lstmRecurrence, type Recurrence } from '../../../engine/recurrent.js';

export const RECURRENT_HYPERPARAMETERS = {
  cell: { type: 'choice', values: ['lstm', 'gru'], default: 'lstm', description: 'The kind of recurrent layer.' },
  hidden_size: {
    type: 'int',
    min: 1,
    max: 4_096,
    default: 40,
    description: 'Units in each recurrent layer.',
    search: { type: 'int', low: 16, high: 96, step: 8 },
  },
  layers: {
    type: 'int',
    min: 1,
    max: 16,
    default: 2,
    description: 'Recurrent layers.',
    search: { type: 'int', low: 1, high: 3 },
  },
  dropout: { type: 'float', min: 0, max: 0.95, default: 0.1, description: 'Dropout between the recurrent layers.' },
} as const satisfies HyperparameterSchema;

export interface StackPlan {
  cell: 'lstm' | 'gru';
  hiddenSize: number;
  layers: number;
  dropout: number;
}

const statesOfLayer = ({ cell }: StackPlan): number => (cell === 'lstm' ? 2 : 1);

export function stateNames(plan: StackPlan): string[] {
  return Array.from({ length: plan.layers * statesOfLayer(plan) }, (_, i) => `state_${i}`);
}

/** Maps inputs to the first layer's gates. Inputs can be mapped in parts and added, and one part brings the bias. */
export function toGates(net: Net, plan: StackPlan, name: string, x: Tensor, withBias = true): Tensor {
  const { cell, hiddenSize: units } = plan;
  // The forget gate starts open.
  const bias: Initializer = cell === 'lstm' ? () => new Float32Array(4 * units).fill(1, units, 2 * units) : 0;
  const options = { init: init.uniform(1 / Math.sqrt(units)), bias: withBias && bias };
  return dense(net, name, x, (cell === 'lstm' ? 4 : 3) * units, options);
}

/** Runs the layers over `gates`, `[time, batch, gates]`, from zeros. Later layers are residual. */
export function recurrentStack(net: Net, plan: StackPlan, gates: Tensor): Recurrence {
  const { cell, hiddenSize: units } = plan;
  const [, rows, width] = gates.shape;
  const zeros = Array.from({ length: statesOfLayer(plan) }, () => tf.fill([rows, units], 0));
  const kernel = net.weight('layer_0/recurrent', [units, width], { init: init.uniform(1 / Math.sqrt(units)) });
  const first =
    cell === 'lstm'
      ? lstmRecurrence(gates, zeros, kernel)
      : gruRecurrence(gates, zeros, kernel, net.weight('layer_0/recurrent_bias', [units], { init: 0 }));
  let { outputs } = first;
  const last = [...first.state];
  for (let layer = 1; layer < plan.layers; layer++) {
    // One mask for all steps of a window.
    const inputs = dropout(net, outputs, plan.dropout, [1, rows, units]);
    const next = (cell === 'lstm' ? lstm : gru)(net, `layer_${layer}`, inputs, units);
    outputs = tf.add(outputs, next.outputs);
    last.push(...next.state);
  }
  return { outputs, state: last };
}

// One step of inference. Every row moves, and stops, by its own gradient alone.
import {
  type Arrays,
  mapRecord,
  type Specs,
  type Tensor,
  type Tensors,
  tf,
  underPrefix,
  withPrefix,
  zerosOf,
} from '../../engine/index.js';
import { applyGradients, initialOptimizerState, type OptimizerName } from '../../training/optimizers.js';
import type { Settings } from './settings.js';

/** The energy of each row as [rows, 1], and its gradient by the states. */
export type Slope = (states: Tensors) => { energy: Tensor; gradients: Tensors };

export interface StateOptimizer {
  /** What it carries beside the states. */
  memory(states: Specs, rows: number): Arrays;
  /** `active` is 1 for a row that is still moving. The gradients are those that decide whether it goes on. */
  step(
    states: Tensors,
    memory: Tensors,
    active: Tensor,
    slope: Slope,
    rate: Tensor,
  ): { states: Tensors; memory: Tensors; gradients: Tensors };
}

const TINY = 1e-30;
/** Float32 rounding must not pass for a rise in energy. */
const ROUNDING = 1e-6;

function rowDot(a: Tensors, b: Tensors): Tensor {
  const products = Object.keys(a).map((name) => tf.sum(tf.mul(a[name], b[name]), 1, true));
  return products.reduce((sum, product) => tf.add(sum, product));
}

/** `changed` for the rows where `flag` is 1. Unlike a product with the flag, this lets no NaN through. */
function choose(flag: Tensor, changed: Tensor, kept: Tensor): Tensor {
  return tf.where(tf.greater(flag, 0), changed, kept);
}

/**
 * Barzilai and Borwein's step sizes, which need no tuning to the scale of the weights. A step that raises the energy is
 * taken back and shortened. The first step only measures the gradient.
 */
const spectral: StateOptimizer = {
  memory: (states, rows) => ({
    ...withPrefix('gradient/', mapRecord(states, zerosOf)),
    energy: { shape: [rows, 1], data: new Float32Array(rows).fill(Infinity) },
    size: zerosOf({ shape: [rows, 1] }),
  }),
  step(states, memory, active, slope, rate) {
    const before = underPrefix('gradient/', memory);
    const move = mapRecord(before, (gradient) => tf.mul(gradient, tf.neg(memory.size)));
    const tried = mapRecord(states, (state, name) => tf.add(state, move[name]));
    const { energy, gradients } = slope(tried);
    const change = mapRecord(gradients, (gradient, name) => tf.sub(gradient, before[name]));
    const [moved, curvature] = [rowDot(move, move), rowDot(move, change)];
    const long = tf.div(moved, tf.maximum(curvature, TINY));
    const short = tf.div(curvature, tf.maximum(rowDot(change, change), TINY));
    const measured = tf.where(tf.less(tf.mul(short, 2), long), short, long);
    const grown = tf.where(tf.greater(curvature, TINY), measured, tf.mul(memory.size, 2));
    const first = tf.div(rate, tf.sqrt(tf.maximum(rowDot(gradients, gradients), TINY)));
    const lower = tf.cast(tf.lessEqual(energy, tf.mul(memory.energy, 1 + ROUNDING)), 'float32');
    const accepted = tf.mul(lower, active);
    const size = choose(lower, choose(memory.size, grown, first), tf.mul(memory.size, 0.25));
    const kept = mapRecord(gradients, (gradient, name) => choose(accepted, gradient, before[name]));
    return {
      states: mapRecord(states, (state, name) => choose(accepted, tried[name], state)),
      memory: { ...withPrefix('gradient/', kept), energy: choose(accepted, energy, memory.energy), size },
      gradients: kept,
    };
  },
};

function fixedRate(name: OptimizerName): StateOptimizer {
  return {
    memory: (states) => initialOptimizerState(name, states),
    step(states, memory, active, slope, learningRate) {
      const { gradients } = slope(states);
      const next = applyGradients({ ...states, ...memory }, gradients, { name, learningRate });
      return {
        states: mapRecord(states, (state, tier) => choose(active, next[tier], state)),
        memory: mapRecord(memory, (_, slot) => next[slot]),
        gradients,
      };
    },
  };
}

export function stateOptimizer(name: Settings['state_optimizer']): StateOptimizer {
  return name === 'spectral' ? spectral : fixedRate(name);
}

// A network is a function that asks a `Net` for what it needs. A first, dry call finds out what that is.
import type { Runtime } from '../core/context.js';
import { FitserveError, quote } from '../support/errors.js';
import { checkLimit } from '../support/limits.js';
import { deriveSeed, Random } from '../support/random.js';
import {
  type Arrays,
  mapRecord,
  type Specs,
  sameShape,
  sizeOf,
  underPrefix,
  type Weights,
  withPrefix,
} from './arrays.js';
import { compileGraph, type Graph } from './graph.js';
import { type Initializer, init } from './initializers.js';
import { type Tensor, type Tensors, tf } from './tf.js';
import type { Target } from './tracing/target.js';
import { exportGraph, placeholder, whileTracing } from './tracing/trace.js';

export interface WeightOptions {
  /** `init.fanIn` by default. */
  init?: Initializer;
  /** Whether weight decay applies. By default it does to weights of two or more axes. */
  decay?: boolean;
  /** False for state that `Net.update` changes instead of the optimiser. */
  trained?: boolean;
}

export interface Net {
  readonly training: boolean;
  /** Asking again for a name gives the same weight. */
  weight(name: string, shape: number[], options?: WeightOptions): Tensor;
  /** Sets the next value of a weight that is not trained. */
  update(name: string, value: Tensor): void;
  /** A number that enters as an input, so that another value needs no new graph. */
  setting(value: number): Tensor;
  /** Fresh random numbers at each training step. Uniform ones lie in (0, 1). */
  draw(distribution: Draw['distribution'], shape: number[]): Tensor;
  /** Takes the place of the matrix product in each `dense` layer, to adapt or to quantise it. */
  multiply?(layer: string, rows: Tensor, kernel: Tensor): Tensor;
}

export interface Draw {
  distribution: 'uniform' | 'normal';
  shape: number[];
}

export type WeightSpec = Required<WeightOptions> & { shape: number[] };

/** What a network asks for. Draws and settings are named by their order: `draw/0`, `setting/0`…. */
export interface NetworkPlan {
  weights: Record<string, WeightSpec>;
  draws: Record<string, Draw>;
  settings: Record<string, number>;
}

export type NetworkFunction<Result = Tensors> = (net: Net, inputs: Tensors) => Result;

function checkShape(name: string, shape: number[], asked: number[]): void {
  if (sameShape(shape, asked)) return;
  throw new FitserveError('internal', `weight ${quote(name)} has shape [${shape}], and is asked for as [${asked}]`);
}

/** Calls the network on shapes alone. Nothing is allocated, and the number of weights is checked. */
export function planNetwork(network: NetworkFunction<unknown>, inputs: Specs, training = true): NetworkPlan {
  const weights = new Map<string, WeightSpec>();
  const plan: NetworkPlan = { weights: {}, draws: {}, settings: {} };
  let count = 0;
  const net: Net = {
    training,
    weight(name, shape, { init: initializer = init.fanIn, decay = shape.length > 1, trained = true } = {}) {
      if (!weights.has(name)) {
        count += sizeOf(shape);
        checkLimit('max-network-weights', count, "the network's weights");
        weights.set(name, { shape, init: initializer, decay, trained });
      }
      checkShape(name, weights.get(name)?.shape ?? shape, shape);
      return placeholder({ shape });
    },
    update() {},
    setting(value) {
      plan.settings[`setting/${Object.keys(plan.settings).length}`] = value;
      return placeholder({ shape: [] });
    },
    draw(distribution, shape) {
      plan.draws[`draw/${Object.keys(plan.draws).length}`] = { distribution, shape };
      return placeholder({ shape });
    },
  };
  whileTracing(() => network(net, mapRecord(inputs, placeholder)));
  return { ...plan, weights: Object.fromEntries(weights) };
}

/** Each weight has its own seed. Those of `given` that fit by name and shape are taken as they are. */
export function initialWeights(plan: NetworkPlan, seed: number, given: Weights = {}): Weights {
  return mapRecord(plan.weights, ({ shape, init: initializer }, name) => {
    if (Object.hasOwn(given, name) && sameShape(given[name].shape, shape)) return given[name];
    if (typeof initializer === 'number') return { shape, data: new Float32Array(sizeOf(shape)).fill(initializer) };
    return { shape, data: initializer(shape, new Random(deriveSeed(seed, 'weight', name))) };
  });
}

export function fillDraws(data: Float32Array, distribution: Draw['distribution'], random: Random): void {
  // Sixteen bits are enough for a mask, so each word of the generator gives two numbers.
  for (let i = 0; i < data.length; i += 2) {
    if (distribution === 'uniform') {
      const bits = random.bits();
      data[i] = ((bits >>> 16) + 0.5) / 65536;
      if (i + 1 < data.length) data[i + 1] = ((bits & 0xffff) + 0.5) / 65536;
    } else {
      data[i] = random.normal();
      if (i + 1 < data.length) data[i + 1] = random.normal();
    }
  }
}

/**
 * A `Net` over tensors, good for one call of the network. With `supplied`, which holds a plan's draws and settings,
 * it is in training. `updates` collects the new values of the weights that are not trained.
 */
export function bindNet(weights: Tensors, supplied?: Tensors): Net & { updates: Tensors } {
  const counts = { draw: 0, setting: 0 };
  const updates: Tensors = {};
  const next = (kind: 'draw' | 'setting'): Tensor => {
    const tensor = supplied?.[`${kind}/${counts[kind]++}`];
    if (tensor) return tensor;
    throw new Error(`the network asks for a ${kind} outside training or inside a scan; pass it in as an input`);
  };
  return {
    training: supplied !== undefined,
    updates,
    weight(name, shape) {
      if (!Object.hasOwn(weights, name)) throw new FitserveError('internal', `there is no weight ${quote(name)}`);
      checkShape(name, weights[name].shape, shape);
      return weights[name];
    },
    update(name, value) {
      updates[name] = value;
    },
    setting: (value) => (supplied ? next('setting') : tf.scalar(value)),
    draw: () => next('draw'),
  };
}

/** The network outside training, with its weights, as an ONNX file. `openGraph` runs it and `readWeights` reads it. */
export function exportNetwork(network: NetworkFunction, inputs: Specs, weights: Weights, target?: Target): Uint8Array {
  return exportGraph(
    { inputs, constants: weights, compute: (tensors, stored) => network(bindNet(stored), tensors) },
    target,
  );
}

export interface CompiledNetwork extends Omit<Graph, 'run'> {
  run(weights: Weights, inputs: Arrays): Promise<Arrays>;
}

/** The network outside training, with its weights as inputs: for validation, where they keep changing. */
export async function compileNetwork(
  network: NetworkFunction,
  inputs: Specs,
  runtime: Runtime,
): Promise<CompiledNetwork> {
  const shapes = mapRecord(planNetwork(network, inputs, false).weights, ({ shape }) => ({ shape }));
  const graph = await compileGraph(
    {
      inputs: { ...inputs, ...withPrefix('weight/', shapes) },
      compute: (tensors) => network(bindNet(underPrefix('weight/', tensors)), tensors),
    },
    runtime,
  );
  return { ...graph, run: (weights, arrays) => graph.run({ ...arrays, ...withPrefix('weight/', weights) }) };
}

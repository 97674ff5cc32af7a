import { SINGLE_CPU } from '../../core/context.js';
import { compileGraph, planNetwork, tf, type Weights } from '../../engine/index.js';
import type { Checkpoint } from '../checkpoint.js';
import type { ChronosConfig } from './config.js';
import { chronosNetwork, inputSpecs } from './network.js';

/** Adds what Chronos-2 needs for rows that are alone: the product of each group attention's `v` and `o`. */
async function addLoneRowKernels({ layers, width, heads, headWidth }: ChronosConfig, weights: Weights): Promise<void> {
  const inputs = { v: { shape: [width, heads * headWidth] }, o: { shape: [heads * headWidth, width] } };
  const graph = await compileGraph({ inputs, compute: ({ v, o }) => ({ ov: tf.matMul(v, o) }) }, SINGLE_CPU);
  try {
    for (let block = 0; block < layers; block++) {
      const name = (part: string): string => `encoder.block.${block}.layer.1.self_attention.${part}/kernel`;
      weights[name('ov')] = (await graph.run({ v: weights[name('v')], o: weights[name('o')] })).ov as Weights[string];
    }
  } finally {
    await graph.release();
  }
}

/** Takes the tensors that the forward pass asks for, which checks them against the config. */
export async function chronosWeights(config: ChronosConfig, checkpoint: Checkpoint): Promise<Weights> {
  const { weights } = checkpoint;
  const plan = planNetwork(chronosNetwork(config), inputSpecs(config, { steps: 1, grouped: true }), false);
  for (const [name, { shape }] of Object.entries(plan.weights)) {
    const [layer, part] = name.split('/');
    if (part === 'kernel') checkpoint.linear(layer, layer, shape.toReversed(), { bias: false });
    else weights[name] = checkpoint.take(name.replace('/', '.'), shape);
  }
  if (config.kind === 'chronos-2') await addLoneRowKernels(config, weights);
  return weights;
}

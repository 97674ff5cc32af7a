import type { Runtime } from '../../core/context.js';
import { quantisedProduct } from '../../engine/fused.js';
import {
  type CompiledNetwork,
  compileNetwork,
  exportNetwork,
  type Net,
  type NetworkFunction,
  openGraph,
  tf,
  type Weights,
} from '../../engine/index.js';
import { resolveDevice } from '../../engine/session.js';
import { openShared, type SharedWeights } from '../backbone.js';
import type { ChronosConfig } from './config.js';
import { chronosNetwork, inputSpecs, type Pass } from './network.js';

export interface GraphSettings extends Pass {
  /** LoRA's rank, or 0. */
  rank: number;
  /** On a CPU, computes the encoder's products in 8-bit integers. The weights must then never change. */
  quantise?: boolean;
  /** Set when the weights are these alone, so that models can share an 8-bit graph. */
  shared?: SharedWeights;
}

export type ChronosGraph = Pick<CompiledNetwork, 'run' | 'release'>;

/** The embedding and the head are a small part of the work, and the nearest to the values, so they stay exact. */
const multiplyInEightBits: Net['multiply'] = (layer, rows, kernel) =>
  layer.startsWith('encoder.') ? quantisedProduct(rows, kernel) : tf.matMul(rows, kernel);

/**
 * In float32 the weights are inputs of the graph, so that one copy in memory serves every graph and every model on the
 * backbone, and a graph takes no time to open. In 8 bits the graph holds its own.
 */
export async function openChronosGraph(
  config: ChronosConfig,
  { steps, grouped, rank, quantise, shared }: GraphSettings,
  weights: Weights,
  runtime: Runtime,
): Promise<ChronosGraph> {
  const network = chronosNetwork(config, rank);
  const specs = inputSpecs(config, { steps, grouped });
  const passWith =
    (multiply?: Net['multiply']): NetworkFunction =>
    (net, inputs) => ({ quantiles: network({ ...net, multiply }, inputs) });
  if (!quantise || (await resolveDevice(runtime.device)) !== 'cpu') {
    return compileNetwork(passWith(), specs, { ...runtime, engine: 'onnx' });
  }
  const open = async (): Promise<ChronosGraph> => {
    const target = { cpu: false, singleThread: false, contrib: true };
    const graph = await openGraph(exportNetwork(passWith(multiplyInEightBits), specs, weights, target), runtime);
    return { run: (_, inputs) => graph.run(inputs), release: graph.release };
  };
  return shared ? openShared(shared, JSON.stringify([config, steps, grouped]), runtime, open) : open();
}

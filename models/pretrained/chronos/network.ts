// The two models behind one face: what a pass takes, and what it computes.
import { type Arrays, BATCH, LENGTH, type NetworkFunction, type Specs, type Tensor } from '../../engine/index.js';
import { withLora } from '../lora.js';
import { bolt, relativeBuckets } from './bolt.js';
import { chronos2, rotaryTables } from './chronos-2.js';
import type { ChronosConfig } from './config.js';
import { Layers } from './layers.js';

/** What fixes a graph. The numbers of rows and tokens are free. */
export interface Pass {
  /** The steps to forecast, up to the config's horizon. */
  steps: number;
  /** Whether rows attend to others of their group. Only Chronos-2's can. */
  grouped: boolean;
}

/** Chronos-2 has a token for each patch that it forecasts. Bolt's decoder gives its whole horizon at once. */
export function futurePatches(config: ChronosConfig, steps: number): number {
  return config.kind === 'chronos-2' ? Math.ceil(steps / config.patch) : 0;
}

/** Of a row with this many points: its patches, the register token, and the future's. */
export function tokenCount(config: ChronosConfig, points: number, steps: number): number {
  return Math.max(1, Math.ceil(points / config.patch)) + 1 + futurePatches(config, steps);
}

/** Each patch has values and a mask, and for Chronos-2, times before those. */
export function patchWidth({ kind, patch }: ChronosConfig): number {
  return (kind === 'chronos-2' ? 3 : 2) * patch;
}

export function inputSpecs(config: ChronosConfig, { steps, grouped }: Pass, rows = BATCH, tokens = LENGTH): Specs {
  const shared = {
    patches: { shape: [rows, tokens, patchWidth(config)] },
    visible: { shape: [rows, tokens] },
    register: { shape: [tokens, 1] },
  };
  if (config.kind === 'chronos-bolt') return { ...shared, buckets: { shape: [tokens, tokens], dtype: 'int32' } };
  return {
    ...shared,
    cosines: { shape: [tokens, config.headWidth] },
    sines: { shape: [tokens, config.headWidth] },
    future: { shape: [futurePatches(config, steps)], dtype: 'int32' },
    ...(grouped && { groups: { shape: [rows], dtype: 'int32' } }),
  };
}

/** The inputs that depend on no series. */
export function positionInputs(config: ChronosConfig, steps: number, tokens: number): Arrays {
  const count = futurePatches(config, steps);
  const first = tokens - count;
  const register = { shape: [tokens, 1], data: new Float32Array(tokens).fill(1, first - 1, first) };
  if (config.kind === 'chronos-bolt') return { register, ...relativeBuckets(config, tokens) };
  const future = { shape: [count], data: Int32Array.from({ length: count }, (_, i) => first + i) };
  return { register, future, ...rotaryTables(config, tokens) };
}

/** As Chronos is usually tuned: attention's projections, and the head's last layer. */
const isAdapted = (layer: string): boolean => /\.(q|k|v|o|ov)$|^output_patch_embedding\.output/.test(layer);

/** Gives `[rows, levels, steps]` in scaled units, with at least the pass's steps. `rank` is LoRA's, or 0. */
export function chronosNetwork(config: ChronosConfig, rank = 0): NetworkFunction<Tensor> {
  return (net, inputs) => {
    const layers = new Layers(rank > 0 ? withLora(net, { rank, alpha: 2 * rank }, isAdapted) : net, config);
    return config.kind === 'chronos-2' ? chronos2(layers, config, inputs) : bolt(layers, config, inputs);
  };
}

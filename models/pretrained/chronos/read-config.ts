import { z } from 'zod';
import type { ModelFiles } from '../files.js';
import { readSettings } from '../json-file.js';
import type { ChronosConfig, ChronosKind, SharedConfig } from './config.js';

const count = z.int().positive();
const levels = z
  .array(z.number().gt(0).lt(1))
  .min(2)
  .refine((all) => all.every((level, i) => i === 0 || level > all[i - 1]), 'must rise');

// The literals refuse variants that would load, and then compute something else than they were trained to.
const T5 = {
  d_model: count,
  d_ff: count,
  d_kv: count.multipleOf(2),
  num_heads: count,
  num_layers: count.max(256),
  layer_norm_epsilon: z.number().positive().default(1e-6),
  feed_forward_proj: z.literal('relu').optional(),
  dense_act_fn: z.literal('relu').optional(),
};
const PATCHING = {
  context_length: count,
  input_patch_size: count,
  input_patch_stride: count,
  output_patch_size: count.optional(),
  quantiles: levels,
  use_reg_token: z.literal(true),
};
type Patching = z.infer<z.ZodObject<typeof PATCHING>>;

const EVEN_PATCHES = 'input_patch_stride and output_patch_size must equal input_patch_size';
const hasEvenPatches = (own: Patching): boolean =>
  [own.input_patch_stride, own.output_patch_size ?? own.input_patch_size].every(
    (size) => size === own.input_patch_size,
  );

const CHRONOS_2 = z.object({
  ...T5,
  rope_theta: z.number().positive().default(10_000),
  chronos_config: z
    .object({
      ...PATCHING,
      max_output_patches: count.default(1),
      time_encoding_scale: count.optional(),
      use_arcsinh: z.boolean().default(false),
    })
    .refine(hasEvenPatches, EVEN_PATCHES),
});

const BOLT = z.object({
  ...T5,
  num_decoder_layers: T5.num_layers.optional(),
  relative_attention_num_buckets: count.min(4).default(32),
  relative_attention_max_distance: count.default(128),
  decoder_start_token_id: z.literal(0).optional(),
  chronos_config: z.object({ ...PATCHING, prediction_length: count }).refine(hasEvenPatches, EVEN_PATCHES),
});

function sharedPart(file: z.infer<typeof CHRONOS_2 | typeof BOLT>): Omit<SharedConfig, 'horizon'> {
  return {
    width: file.d_model,
    feedForwardWidth: file.d_ff,
    heads: file.num_heads,
    headWidth: file.d_kv,
    layers: file.num_layers,
    epsilon: file.layer_norm_epsilon,
    context: file.chronos_config.context_length,
    patch: file.chronos_config.input_patch_size,
    levels: file.chronos_config.quantiles,
  };
}

export async function readChronosConfig(kind: ChronosKind, files: ModelFiles): Promise<ChronosConfig> {
  if (kind === 'chronos-bolt') {
    const file = await readSettings(files, 'config.json', BOLT);
    return {
      ...sharedPart(file),
      kind,
      horizon: file.chronos_config.prediction_length,
      decoderLayers: file.num_decoder_layers ?? file.num_layers,
      buckets: file.relative_attention_num_buckets,
      bucketDistance: file.relative_attention_max_distance,
    };
  }
  const file = await readSettings(files, 'config.json', CHRONOS_2);
  const own = file.chronos_config;
  return {
    ...sharedPart(file),
    kind,
    horizon: own.input_patch_size * own.max_output_patches,
    ropeTheta: file.rope_theta,
    timeScale: own.time_encoding_scale ?? own.context_length,
    asinh: own.use_arcsinh,
  };
}

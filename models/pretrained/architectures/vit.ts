// ViT and DINOv2, from their checkpoints' names to those of networks/vit.ts.
import { z } from 'zod';
import { invalidInput } from '../../support/errors.js';
import type { Architecture } from '../architecture.js';
import { Checkpoint } from '../checkpoint.js';
import { checkJson, readJson } from '../json-file.js';
import { type Activation, isActivation } from '../networks/activations.js';
import type { VitShape } from '../networks/vit.js';
import { headOf, namesClassifier } from './head-files.js';
import { readImageRecipe } from './image-files.js';
import { denseStep } from './modules.js';
import { imageEncoder, saveEncoder } from './save-encoder.js';
import { count } from './text-files.js';

const CLASS_TOKEN = 'embeddings.cls_token';
/** The slope in Keys's cubic kernel, as PyTorch has it. */
const CUBIC = -0.75;

const CONFIG = z.object({
  hidden_size: count,
  num_attention_heads: count,
  num_hidden_layers: count,
  intermediate_size: count.optional(),
  mlp_ratio: z.number().positive().default(4),
  patch_size: count,
  num_channels: z.literal([1, 3]).default(3),
  layer_norm_eps: z.number().positive().optional(),
  qkv_bias: z.boolean().default(true),
});

const VARIANTS = {
  vit: {
    epsilon: 1e-12,
    norms: ['layernorm_before', 'layernorm_after'],
    inner: 'intermediate.dense',
    output: 'output.dense',
  },
  dinov2: { epsilon: 1e-6, norms: ['norm1', 'norm2'], inner: 'mlp.fc1', output: 'mlp.fc2' },
};

/** The four source places of a target place, each with its weight. */
function cubicTaps(place: number, from: number, to: number): [number, number][] {
  const centre = ((place + 0.5) * from) / to - 0.5;
  return [-1, 0, 1, 2].map((step) => {
    const source = Math.floor(centre) + step;
    const x = Math.abs(source - centre);
    const weight = x <= 1 ? ((CUBIC + 2) * x - (CUBIC + 3)) * x * x + 1 : CUBIC * (((x - 5) * x + 8) * x - 4);
    return [Math.min(from - 1, Math.max(0, source)), weight];
  });
}

/** The positions were learned for a square grid, and are interpolated to that of the folder's image size. */
function mapPositions(checkpoint: Checkpoint, prefix: string, width: number, [rows, columns]: number[]): void {
  const name = `${prefix}embeddings.position_embeddings`;
  const side = Math.round(Math.sqrt((checkpoint.shapeOf(name)?.[1] ?? 1) - 1));
  const learned = checkpoint.take(name, [1, 1 + side * side, width]).data;
  const data = new Float32Array((1 + rows * columns) * width);
  data.set(checkpoint.take(prefix + CLASS_TOKEN, [1, 1, width]).data.map((value, i) => value + learned[i]));
  for (let patch = 0; patch < rows * columns; patch++) {
    for (const [y, down] of cubicTaps(Math.floor(patch / columns), side, rows)) {
      for (const [x, across] of cubicTaps(patch % columns, side, columns)) {
        const source = (1 + y * side + x) * width;
        for (let i = 0; i < width; i++) data[(1 + patch) * width + i] += down * across * learned[source + i];
      }
    }
  }
  checkpoint.weights['vit/positions'] = { shape: [1 + rows * columns, width], data };
}

function mapLayer(
  checkpoint: Checkpoint,
  ours: string,
  theirs: string,
  shape: VitShape,
  type: keyof typeof VARIANTS,
  bias: boolean,
): void {
  const { width, innerWidth } = shape;
  const { norms, inner, output } = VARIANTS[type];
  checkpoint.norm(`${ours}mix_norm`, theirs + norms[0], width);
  checkpoint.norm(`${ours}norm`, theirs + norms[1], width);
  for (const part of ['query', 'key', 'value']) {
    checkpoint.linear(ours + part, `${theirs}attention.attention.${part}`, [width, width], { bias });
    checkpoint.weights[`${ours}${part}/bias`] ??= { shape: [width], data: new Float32Array(width) };
  }
  checkpoint.linear(`${ours}mix`, `${theirs}attention.output.dense`, [width, width]);
  checkpoint.linear(`${ours}inner`, theirs + inner, [innerWidth, width]);
  checkpoint.linear(`${ours}output`, theirs + output, [width, innerWidth]);
  if (type !== 'dinov2') return;
  for (const [i, part] of ['mix', 'output'].entries()) {
    checkpoint.scaleOutputs(ours + part, checkpoint.take(`${theirs}layer_scale${i + 1}.lambda1`, [width]).data);
  }
}

function vitArchitecture(type: keyof typeof VARIANTS): Architecture {
  return {
    name: type,
    recognises: (config) =>
      config.model_type === type &&
      isActivation(config.hidden_act ?? 'gelu') &&
      !config.use_swiglu_ffn &&
      !config.auto_map,
    async convert(files, runtime) {
      const config = await readJson(files, 'config.json');
      const named = namesClassifier(config);
      const sizes = checkJson(CONFIG, config, 'config.json');
      const { hidden_size: width, num_attention_heads: heads, patch_size: patch, num_channels: channels } = sizes;
      if (width % heads)
        throw invalidInput('config.json, num_attention_heads', `must divide the width ${width}, got ${heads}`);
      const recipe = await readImageRecipe(files, channels);
      const grid = recipe.shape.slice(0, 2).map((side) => Math.floor(side / patch));
      if (grid.includes(0)) throw invalidInput('config.json, patch_size', `must fit in the images, got ${patch}`);
      const checkpoint = await Checkpoint.read(files);
      const last = denseStep(checkpoint, 'classifier');
      const head = (named ?? last) ? headOf(config, [last]) : undefined;
      const shape: VitShape = {
        family: 'vit',
        width,
        heads,
        patch,
        layers: sizes.num_hidden_layers,
        innerWidth: (type === 'vit' && sizes.intermediate_size) || Math.floor(sizes.mlp_ratio * width),
        epsilon: sizes.layer_norm_eps ?? VARIANTS[type].epsilon,
        activation: (config.hidden_act ?? 'gelu') as Activation,
        joinsPatches: type === 'dinov2' && head !== undefined,
      };
      const prefix = checkpoint.prefixOf(CLASS_TOKEN);
      checkpoint.linear('vit/patches', `${prefix}embeddings.patch_embeddings.projection`, [
        width,
        channels,
        patch,
        patch,
      ]);
      mapPositions(checkpoint, prefix, width, grid);
      for (let layer = 0; layer < shape.layers; layer++) {
        mapLayer(checkpoint, `vit/${layer}/`, `${prefix}encoder.layer.${layer}.`, shape, type, sizes.qkv_bias);
      }
      checkpoint.norm(`vit/${shape.layers - 1}/last_norm`, `${prefix}layernorm`, width);
      return saveEncoder(imageEncoder(shape, checkpoint.weights, recipe), runtime, { architecture: type, head });
    },
  };
}

export const vitArchitectures = (['vit', 'dinov2'] as const).map(vitArchitecture);

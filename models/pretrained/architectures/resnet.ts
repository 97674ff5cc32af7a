// timm's and transformers' ResNets, from their checkpoints' names to those of networks/resnet.ts. The tensors
// themselves say how many blocks there are, and how wide.
import { z } from 'zod';
import { FitserveError, quote } from '../../support/errors.js';
import type { Architecture } from '../architecture.js';
import { Checkpoint } from '../checkpoint.js';
import { checkJson, readJson } from '../json-file.js';
import type { Convolution, ResNetShape } from '../networks/resnet.js';
import { headOf, namesClassifier } from './head-files.js';
import { readImageRecipe, TIMM_RECIPE, timmRecipe } from './image-files.js';
import { denseStep } from './modules.js';
import { imageEncoder, saveEncoder } from './save-encoder.js';

const EPSILON = 1e-5;
const STEM = 'embedder.embedder.convolution.weight';

const CONFIG = z.object({
  num_channels: z.literal([1, 3]).default(3),
  downsample_in_first_stage: z.boolean().default(false),
  downsample_in_bottleneck: z.boolean().default(false),
});

/** The names of a convolution and of its batch normalisation. */
type Unit = [string, string];

interface Naming {
  stem: Unit;
  step(stage: number, block: number, step: number): Unit;
  shortcut(stage: number, block: number): Unit;
  /** Whether the first stage halves the maps, as the others do. */
  halvesFirst?: boolean;
  /** Whether a bottleneck strides in its first convolution, and not its second. */
  stridesEarly?: boolean;
}

function mapUnit(
  checkpoint: Checkpoint,
  ours: string,
  [convolution, norm]: Unit,
  inputs: number,
  stride: number,
): Convolution {
  const [filters = 0, , size = 0] = checkpoint.shapeOf(`${convolution}.weight`) ?? [];
  checkpoint.linear(`resnet/${ours}`, convolution, [filters, inputs, size, size], { bias: false });
  const [gain, bias, mean, variance] = ['weight', 'bias', 'running_mean', 'running_var'].map(
    (part) => checkpoint.take(`${norm}.${part}`, [filters]).data,
  );
  const scales = gain.map((value, i) => value / Math.sqrt(variance[i] + EPSILON));
  checkpoint.scaleOutputs(`resnet/${ours}`, scales);
  checkpoint.weights[`resnet/${ours}/bias`] = {
    shape: [filters],
    data: bias.map((value, i) => value - mean[i] * scales[i]),
  };
  return { filters, size, stride };
}

function mapResNet(checkpoint: Checkpoint, naming: Naming, channels: number): ResNetShape {
  const has = ([convolution]: Unit): boolean => checkpoint.shapeOf(`${convolution}.weight`) !== undefined;
  const stem = mapUnit(checkpoint, 'stem', naming.stem, channels, 2);
  const blocks: ResNetShape['blocks'] = [];
  let width = stem.filters;
  for (let stage = 0; stage === 0 || has(naming.step(stage, 0, 0)); stage++) {
    for (let block = 0; block === 0 || has(naming.step(stage, block, 0)); block++) {
      const stride = block === 0 && (stage > 0 || naming.halvesFirst) ? 2 : 1;
      const isBottleneck = has(naming.step(stage, block, 2));
      const side = naming.shortcut(stage, block);
      const shortcut = has(side) ? mapUnit(checkpoint, `${blocks.length}/shortcut`, side, width, stride) : undefined;
      const path = (isBottleneck ? [0, 1, 2] : [0, 1]).map((step) => {
        const strides = step === Number(isBottleneck && !naming.stridesEarly);
        const unit = mapUnit(
          checkpoint,
          `${blocks.length}/${step}`,
          naming.step(stage, block, step),
          width,
          strides ? stride : 1,
        );
        width = unit.filters;
        return unit;
      });
      blocks.push({ path, shortcut });
    }
  }
  const other = checkpoint.unused.find((name) => !name.endsWith('num_batches_tracked'));
  if (other) throw new FitserveError('unsupported', `this is not a plain ResNet: it has the tensor ${quote(other)}`);
  return { family: 'resnet', layers: blocks.length, stem, blocks };
}

const transformersResNet: Architecture = {
  name: 'resnet',
  recognises: (config) =>
    config.model_type === 'resnet' && (config.hidden_act ?? 'relu') === 'relu' && !config.auto_map,
  async convert(files, runtime) {
    const config = await readJson(files, 'config.json');
    const named = namesClassifier(config);
    const settings = checkJson(CONFIG, config, 'config.json');
    const checkpoint = await Checkpoint.read(files);
    const last = denseStep(checkpoint, 'classifier.1');
    const prefix = checkpoint.prefixOf(STEM);
    const unit = (name: string): Unit => [`${prefix}${name}.convolution`, `${prefix}${name}.normalization`];
    const naming: Naming = {
      stem: unit('embedder.embedder'),
      step: (stage, block, step) => unit(`encoder.stages.${stage}.layers.${block}.layer.${step}`),
      shortcut: (stage, block) => unit(`encoder.stages.${stage}.layers.${block}.shortcut`),
      halvesFirst: settings.downsample_in_first_stage,
      stridesEarly: settings.downsample_in_bottleneck,
    };
    const shape = mapResNet(checkpoint, naming, settings.num_channels);
    const encoder = imageEncoder(shape, checkpoint.weights, await readImageRecipe(files, settings.num_channels));
    return saveEncoder(encoder, runtime, {
      architecture: 'resnet',
      head: (named ?? last) ? headOf(config, [last]) : undefined,
    });
  },
};

const TIMM_NAMING: Naming = {
  stem: ['conv1', 'bn1'],
  step: (stage, block, step) => [
    `layer${stage + 1}.${block}.conv${step + 1}`,
    `layer${stage + 1}.${block}.bn${step + 1}`,
  ],
  shortcut: (stage, block) => [`layer${stage + 1}.${block}.downsample.0`, `layer${stage + 1}.${block}.downsample.1`],
};

const timmResNet: Architecture = {
  name: 'timm resnet',
  // A letter after the depth marks another stem or shortcut, and so may `model_args`.
  recognises: ({ architecture, model_args, global_pool = 'avg' }) =>
    /^(resnet\d+|wide_resnet\d+_2)$/.test(String(architecture)) && !model_args && global_pool === 'avg',
  async convert(files, runtime) {
    const config = await readJson(files, 'config.json');
    const recipe = timmRecipe(
      checkJson(z.object({ pretrained_cfg: TIMM_RECIPE }), config, 'config.json').pretrained_cfg,
    );
    const checkpoint = await Checkpoint.read(files);
    const last = denseStep(checkpoint, 'fc');
    const encoder = imageEncoder(mapResNet(checkpoint, TIMM_NAMING, recipe.shape[2]), checkpoint.weights, recipe);
    return saveEncoder(encoder, runtime, {
      architecture: String(config.architecture),
      head: last && headOf(config, [last]),
    });
  },
};

export const resNetArchitectures = [transformersResNet, timmResNet];

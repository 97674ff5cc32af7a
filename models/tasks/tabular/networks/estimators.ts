// `network` takes a layer list, and the presets write one from a few numbers.

import type { Estimator } from '../../../core/estimator.js';
import type { HyperparameterSchema, Hyperparameters } from '../../../core/hyperparameters.js';
import { type ImageShape, isImageColumn } from '../../../data/images/index.js';
import { invalidInput, listChoices } from '../../../support/errors.js';
import { defineTabularModel, type TabularEstimator } from '../define.js';
import type { TabularProblem } from '../problem.js';
import { fitNetwork } from './fit.js';
import { type Layer, readLayers } from './layer-list.js';
import { loadScorer, type NetworkState } from './scorer.js';
import { SELF_TUNING, type SelfTuningSettings } from './self-tuning/settings.js';
import { SETTINGS, type Settings } from './settings.js';

interface Preset<Schema extends HyperparameterSchema> {
  name: string;
  description: string;
  hyperparameters: Schema;
  layers(given: Hyperparameters<Schema>, image?: ImageShape): Layer[];
}

const FIRST_FILTERS = 16;
const MOST_FILTERS = 128;
/** Pooling goes on until the image is no larger. */
const LAST_SIDE = 8;
const FIRST_TUNED_DROPOUT = 0.05;

function defineNetwork<const Schema extends HyperparameterSchema>(preset: Preset<Schema>): TabularEstimator {
  return defineTabularModel<Schema, NetworkState>({
    name: preset.name,
    description: preset.description,
    hyperparameters: preset.hyperparameters,
    resource: { unit: 'epochs', hyperparameter: 'epochs', trialDefault: 27 },
    learnsQuantiles: true,
    readsImages: true,
    stopsEarly: () => true,
    fit(data, given, context) {
      const settings = given as unknown as Settings & Partial<SelfTuningSettings>;
      const selfTuning = (settings.self_tuning ?? 'off') === 'off' ? undefined : (settings as SelfTuningSettings);
      const layers = (image?: ImageShape): Layer[] => readLayers(preset.layers(given, image), 'hyperparameters.layers');
      return fitNetwork(data, { layers, settings, selfTuning }, context);
    },
    load: (state, { runtime }) => loadScorer(state, runtime),
  });
}

/** With no `model`, an ensemble hands an estimator the table itself, images and all, and tries it only if asked. */
function readingTheTable({ model: _, ...estimator }: TabularEstimator): Estimator<TabularProblem> {
  return estimator;
}

function needingImages(estimator: TabularEstimator): Estimator<TabularProblem> {
  const check = ({ train: { table } }: TabularProblem): void => {
    if (table.columns.some(isImageColumn)) return;
    const wanted = 'PNG or JPEG files, or tensors of [height, width] or [height, width, channels]';
    const names = listChoices(table.columns.map(({ name }) => name));
    throw invalidInput('data', `"${estimator.name}" needs a column of ${wanted}; the columns are ${names}`);
  };
  return { ...readingTheTable(estimator), check };
}

export const HIDDEN_SIZES = {
  type: 'int-list',
  min: 1,
  max: 8_192,
  description: 'The width of each dense layer.',
} as const;

const MLP = {
  ...SETTINGS,
  hidden_sizes: {
    ...HIDDEN_SIZES,
    default: [128, 128],
    search: { type: 'choice', values: [[64], [128, 128], [256, 128], [256, 256, 256]] },
  },
  activation: { ...SETTINGS.activation, default: 'gelu' },
  knots: { ...SETTINGS.knots, search: { type: 'choice', values: [0, 8, 16] } },
} as const satisfies HyperparameterSchema;

const CNN = {
  ...SETTINGS,
  filters: {
    type: 'int-list',
    min: 1,
    max: 4_096,
    description: `The filters of each stage, which ends in pooling. Unset, from ${FIRST_FILTERS}, doubling until the image is down to ${LAST_SIDE} pixels.`,
  },
  convolutions: { type: 'int', min: 1, max: 8, default: 1, description: 'Convolutions in each stage.' },
  kernel_size: { type: 'int', min: 1, max: 32, default: 5, description: "The side of each convolution's window." },
  hidden_sizes: { ...HIDDEN_SIZES, default: [128] },
  width: { ...SETTINGS.width, search: { type: 'choice', values: [0.5, 1, 2] } },
  batch_size: { ...SETTINGS.batch_size, default: 64 },
  crop: { ...SETTINGS.crop, default: 2, search: { type: 'int', low: 0, high: 4 } },
  flip: { ...SETTINGS.flip, search: { type: 'choice', values: [0, 0.5] } },
  jitter: { ...SETTINGS.jitter, default: 0.2, search: { type: 'float', low: 0, high: 0.4 } },
} as const satisfies HyperparameterSchema;

const SELF_TUNED = {
  ...SELF_TUNING,
  self_tuning: { ...SELF_TUNING.self_tuning, default: 'delta-stn' },
  dropout: {
    ...SETTINGS.dropout,
    default: FIRST_TUNED_DROPOUT,
    search: undefined,
    description: 'Where each dropout starts.',
  },
} as const satisfies HyperparameterSchema;

function denseLayers({ hidden_sizes }: { hidden_sizes: number[] }): Layer[] {
  return hidden_sizes.map((units, i) => ({ type: 'dense', name: `hidden${i}`, units }));
}

function defaultFilters([height, width]: ImageShape): number[] {
  const stages = Math.max(1, Math.ceil(Math.log2(Math.min(height, width) / LAST_SIDE)));
  return Array.from({ length: stages }, (_, stage) => Math.min(MOST_FILTERS, FIRST_FILTERS * 2 ** stage));
}

/** `after` gives the layers that follow a stage. */
function stages(
  { filters, convolutions, kernel_size }: { filters?: number[]; convolutions: number; kernel_size: number },
  image: ImageShape | undefined,
  after: (name: string) => Layer[] = () => [],
): Layer[] {
  const side = image ? Math.min(image[0], image[1]) : 0;
  return (filters ?? (image ? defaultFilters(image) : [])).flatMap((count, i): Layer[] => [
    { type: 'convolution', name: `stage${i}`, filters: count, size: kernel_size, repeat: convolutions },
    { type: 'pooling', repeat: side >> i > 1 ? 1 : 0 },
    ...after(`pooled${i}`),
  ]);
}

export const network = readingTheTable(
  defineNetwork({
    name: 'network',
    description: 'A network from a list of layers, on numbers, categories and images.',
    hyperparameters: {
      layers: {
        type: 'json',
        check: (value, field): void => void readLayers(value, field),
        default: [{ type: 'dense', units: 128, repeat: 2 }],
        description: 'The hidden layers. An output layer that suits the target is added.',
      },
      ...SETTINGS,
      width: CNN.width,
      batch_size: { ...SETTINGS.batch_size, search: { type: 'choice', values: [32, 64, 128] } },
      ...SELF_TUNING,
    },
    layers: ({ layers }) => layers as Layer[],
  }),
);

export const mlp = defineNetwork({
  name: 'mlp',
  description: 'A multilayer perceptron on scaled numbers, category embeddings and pixels.',
  hyperparameters: MLP,
  layers: denseLayers,
});

export const cnn = needingImages(
  defineNetwork({
    name: 'cnn',
    description: 'A convolutional network on images, which the other columns join at its dense layers.',
    hyperparameters: CNN,
    layers: (given, image) => [...stages(given, image), ...denseLayers(given)],
  }),
);

export const selfTuningMlp = readingTheTable(
  defineNetwork({
    name: 'self-tuning-mlp',
    description: 'A multilayer perceptron that tunes its dropout, L2 penalties and augmentation as it trains.',
    hyperparameters: { ...MLP, activation: SETTINGS.activation, ...SELF_TUNED },
    layers: (given) => [{ type: 'dropout', name: 'input', rate: given.dropout }, ...denseLayers(given)],
  }),
);

export const selfTuningCnn = needingImages(
  defineNetwork({
    name: 'self-tuning-cnn',
    description: 'A convolutional network that tunes its dropout, L2 penalties and augmentation as it trains.',
    hyperparameters: { ...CNN, ...SELF_TUNED },
    layers: (given, image) => [
      ...stages(given, image, (name) => [{ type: 'dropout', name, rate: given.dropout }]),
      ...denseLayers(given),
    ],
  }),
);

import type { Estimator } from '../../core/estimator.js';
import type { HyperparameterSchema } from '../../core/hyperparameters.js';
import type { StoredEncoder } from '../../pretrained/encoders/encoder.js';
import type { Medium } from '../../pretrained/encoders/entries.js';
import { isTunable, type Tunable } from '../../pretrained/encoders/top-layers.js';
import { invalidInput, quote } from '../../support/errors.js';
import { fitMatcher } from './fit.js';
import { ALL, COMMON, CONVOLUTIONAL, FINE_TUNED, NGRAM, PRETRAINED, type Settings } from './hyperparameters.js';
import type { MatcherState } from './matcher.js';
import { loadMatcher } from './predictor.js';
import type { MatchingProblem } from './problem.js';
import { convolutionalTower } from './towers/convolutional.js';
import { chooseLayers, fineTunedTower, type TunableEncoder } from './towers/fine-tuned.js';
import { fineTunedImageTower, planImages } from './towers/fine-tuned-images.js';
import { ENCODER_FIELD, frozenTower, requireEncoder } from './towers/frozen.js';
import { ngramTower } from './towers/ngram.js';
import type { Tower, TowerBuilder, TowerRequest } from './towers/tower.js';

interface MatcherDefinition {
  name: string;
  description: string;
  media: Medium[];
  hyperparameters: HyperparameterSchema;
  build: TowerBuilder;
}

function defineMatcher({
  build,
  media,
  ...described
}: MatcherDefinition): Estimator<MatchingProblem, HyperparameterSchema, MatcherState> {
  return {
    ...described,
    task: 'matching',
    inputs: media.map((medium) => (medium === 'text' ? 'text' : 'images')),
    resource: { unit: 'epochs', hyperparameter: 'epochs', trialDefault: 9 },
    format: 2,
    check({ medium }) {
      if (media.includes(medium)) return;
      throw invalidInput('estimator', `${quote(described.name)} cannot match ${medium}s; "auto" can`);
    },
    fit: (problem, settings, context) => fitMatcher(build, problem, settings as Settings, context),
    load: loadMatcher,
  };
}

/** With `always`, one layer is trained even if the time seems too short. */
async function fineTuneInTime(request: TowerRequest, encoder: Tunable<StoredEncoder>, always: boolean): Promise<Tower> {
  if (encoder.medium === 'image') {
    const plan = (await planImages(request, encoder)) ?? (always ? { layers: 1, views: 1 } : undefined);
    return plan ? fineTunedImageTower(request, encoder, plan) : frozenTower(request, encoder);
  }
  const layers = (await chooseLayers(request, encoder as TunableEncoder)) ?? (always ? 1 : undefined);
  return layers === undefined
    ? frozenTower(request, encoder)
    : fineTunedTower(request, encoder as TunableEncoder, layers);
}

const fineTune: TowerBuilder = async (request) => {
  const encoder = requireEncoder(request);
  if (isTunable(encoder)) return fineTuneInTime(request, encoder, true);
  const problem = 'cannot be fine-tuned, which needs the model.safetensors of a known architecture';
  throw invalidInput(ENCODER_FIELD, `${quote(request.settings.encoder)} ${problem}`);
};

const chooseTower: TowerBuilder = async (request) => {
  const { settings, texts, encoder } = request;
  if (settings.layers !== undefined) return fineTune(request);
  if (!encoder) return texts.length > 0 ? ngramTower(request) : convolutionalTower(request);
  return isTunable(encoder) ? fineTuneInTime(request, encoder, false) : frozenTower(request, encoder);
};

const DEFINITIONS: MatcherDefinition[] = [
  {
    name: 'auto',
    description: 'Fine-tunes the given encoder as far as time allows, or else learns a tower from nothing.',
    media: ['text', 'image'],
    hyperparameters: ALL,
    build: chooseTower,
  },
  {
    name: 'ngram-matcher',
    description: 'Word and character n-gram vectors learned from nothing, with a head that aligns the words.',
    media: ['text'],
    hyperparameters: { ...COMMON, ...NGRAM },
    build: ngramTower,
  },
  {
    name: 'convolutional-matcher',
    description: 'A small convolutional network learned from nothing, with augmentation.',
    media: ['image'],
    hyperparameters: { ...COMMON, ...CONVOLUTIONAL },
    build: convolutionalTower,
  },
  {
    name: 'frozen-encoder',
    description: "A projection and a pair head over an imported encoder's cached embeddings.",
    media: ['text', 'image'],
    hyperparameters: { ...COMMON, ...PRETRAINED },
    build: async (request) => frozenTower(request, requireEncoder(request)),
  },
  {
    name: 'fine-tuned-encoder',
    description: "Trains an imported encoder's top layers, in full or by LoRA, with a pair head.",
    media: ['text', 'image'],
    hyperparameters: { ...COMMON, ...PRETRAINED, ...FINE_TUNED },
    build: fineTune,
  },
];

export const matchingEstimators = DEFINITIONS.map(defineMatcher);

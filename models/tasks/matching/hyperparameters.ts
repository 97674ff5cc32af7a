import type { HyperparameterSchema, Hyperparameters } from '../../core/hyperparameters.js';

export const COMMON = {
  epochs: {
    type: 'int',
    min: 1,
    max: 10_000,
    description: 'Passes over the pairs. By default it follows from the kind of tower and the number of pairs.',
  },
  batch_size: {
    type: 'int',
    min: 2,
    max: 1024,
    description:
      'Pairs in a step: by default 64 for images, or 16 in fine-tuning, and 24 to 64 for texts, or fewer if they are long.',
  },
  learning_rate: {
    type: 'float',
    min: 1e-6,
    max: 1,
    default: 3e-3,
    search: { type: 'float', low: 5e-4, high: 1e-2, log: true },
    description: 'The peak rate of all weights that start from nothing.',
  },
  weight_decay: {
    type: 'float',
    min: 0,
    max: 10,
    default: 0.05,
    search: { type: 'float', low: 1e-3, high: 0.5, log: true },
    description: "AdamW's decay.",
  },
  dropout: {
    type: 'float',
    min: 0,
    max: 0.9,
    default: 0.2,
    search: { type: 'float', low: 0.02, high: 0.5 },
    description: 'The share of features that are dropped in training.',
  },
  hidden_size: {
    type: 'int',
    min: 4,
    max: 1024,
    description: 'The width of word vectors and of the pair head: by default 64 for n-grams, and otherwise 128.',
  },
  temperature: {
    type: 'float',
    min: 0.005,
    max: 1,
    default: 0.08,
    search: { type: 'float', low: 0.03, high: 0.2, log: true },
    description: 'Divides the cosines when a match is told from the rest of its batch.',
  },
  patience: {
    type: 'int',
    min: 1,
    max: 10_000,
    description: 'Stops after this many validations with no gain; by default half of the epochs, from 6 to 40.',
  },
} as const satisfies HyperparameterSchema;

export const NGRAM = {
  networks: {
    type: 'int',
    min: 1,
    max: 16,
    default: 4,
    description: 'N-gram networks that are trained side by side and averaged.',
  },
} as const satisfies HyperparameterSchema;

const JITTER = {
  jitter: {
    type: 'float',
    min: 0,
    max: 1,
    default: 0.25,
    description: 'How far images are turned, stretched and shifted in training.',
  },
} as const;

export const CONVOLUTIONAL = {
  image_size: { type: 'int', min: 8, max: 256, default: 32, description: 'The longer side that images shrink to.' },
  filters: {
    type: 'int-list',
    min: 1,
    max: 1024,
    default: [24, 48, 96, 96],
    description: 'The filters of each convolution.',
  },
  ...JITTER,
  turns: {
    type: 'boolean',
    description: 'Makes new pairs by quarter turns and mirroring of both images alike. On for square grey images.',
  },
} as const satisfies HyperparameterSchema;

export const PRETRAINED = {
  encoder: { type: 'model', description: 'An imported encoder, as name, name@3 or name@alias.' },
  query_prompt: { type: 'string', description: "Goes before each query, in place of the encoder's own prompt." },
  response_prompt: { type: 'string', description: "Goes before each response, in place of the encoder's own prompt." },
  hard_negatives: {
    type: 'float',
    min: 0,
    max: 0.5,
    description: 'The share of a batch that is drawn for looking like the rest: 0.5 in fine-tuning on images, else 0.',
  },
  quantise: {
    type: 'boolean',
    description: "Computes the encoder's frozen dense layers in 8-bit integers; by default if it was imported so.",
  },
} as const satisfies HyperparameterSchema;

export const FINE_TUNED = {
  layers: {
    type: 'int',
    min: 0,
    max: 96,
    description: "How many of the encoder's top layers are trained: by default as many as the time limit allows.",
  },
  lora_rank: {
    type: 'int',
    min: 0,
    max: 256,
    description: "The rank of LoRA's matrices, or 0 to train the layers in full: 16 for vision transformers, else 0.",
  },
  views: {
    type: 'int',
    min: 1,
    max: 64,
    description: 'Copies of each image, of which all but one are augmented: up to 4, as time and memory allow.',
  },
  ...JITTER,
  mirror: { type: 'boolean', default: true, description: 'Whether augmented copies of images may be mirrored.' },
  encoder_learning_rate: {
    type: 'float',
    min: 1e-7,
    max: 1e-2,
    default: 1.5e-4,
    description: "The peak rate of the encoder's own weights. LoRA's get five times as much.",
  },
} as const satisfies HyperparameterSchema;

export const ALL = { ...COMMON, ...NGRAM, ...CONVOLUTIONAL, ...PRETRAINED, ...FINE_TUNED };

/** Each estimator's schema holds the part of these that its tower reads. */
export type Settings = Hyperparameters<typeof ALL>;

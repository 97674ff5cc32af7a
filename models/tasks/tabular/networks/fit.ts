import type { Augmentation, ImageShape } from '../../../data/images/index.js';
import { compileNetwork, exportNetwork, type NetworkFunction, type Weights } from '../../../engine/index.js';
import { deriveSeed } from '../../../support/random.js';
import { type TrainingJob, trainNetwork } from '../../../training/index.js';
import { fitLink, meanLoss } from '../../../training/losses.js';
import type { TabularFitContext, TrainingSet } from '../definition.js';
import { lossOf } from '../goal.js';
import { architectureOf, type Body, scoresOf } from './architecture.js';
import { Batches } from './batches.js';
import { fitInputs, inputSpecs, readRows } from './inputs.js';
import type { Layer } from './layer-list.js';
import { type Objective, plainObjective } from './objective.js';
import { type NetworkState, outputsFor } from './scorer.js';
import { selfTuningObjective } from './self-tuning/objective.js';
import type { SelfTuningSettings } from './self-tuning/settings.js';
import { DEFAULT_STEPS, type Settings } from './settings.js';

export interface NetworkRequest {
  /** Gets the shape of the images, if the table has any. */
  layers(image?: ImageShape): Layer[];
  body?: Body;
  settings: Settings;
  selfTuning?: SelfTuningSettings;
}

const MOST_TIMED_EPOCHS = 300;

function augmentationOf({ crop, flip, jitter, cutout, cutouts, pixel_drop }: Settings): Augmentation {
  return { crop, flip, jitter, cutout, cutouts, pixelDrop: pixel_drop };
}

function defaultEpochs(stepsPerEpoch: number, usesTheTime: boolean): number {
  return usesTheTime ? MOST_TIMED_EPOCHS : Math.max(8, Math.min(100, Math.ceil(DEFAULT_STEPS / stepsPerEpoch)));
}

export async function fitNetwork(
  { goal, train, validation }: TrainingSet,
  { layers, body, settings, selfTuning }: NetworkRequest,
  context: TabularFitContext<NetworkState>,
): Promise<NetworkState> {
  const { inputs, rows } = await fitInputs(train.features, { knots: settings.knots, imageSize: settings.image_size });
  const { features, labels, weights: rowWeights } = validation ?? train;
  const heldOut = { ...(await readRows(inputs, features)), labels, weights: rowWeights };
  const link = fitLink(lossOf(goal), train);
  const image = inputs.images.at(0)?.shape;
  const table: [number, number] = [inputs.tableRows, settings.embedding_size];
  const architecture = {
    ...architectureOf(layers(image), settings, { hasImage: image !== undefined, table, link }),
    body,
  };
  const batches = new Batches({ ...train, ...rows }, link, settings.batch_size, context.seed);
  const augmentation = augmentationOf(settings);
  const { optimizer: name, learning_rate: learningRate, weight_decay: weightDecay, momentum } = settings;
  let objective: Objective = plainObjective(architecture, batches, augmentation);
  if (selfTuning) {
    const held = new Batches(heldOut, link, settings.batch_size, deriveSeed(context.seed, 'validation'));
    const subject = { architecture, train: batches, validation: held, augmentation, learningRate };
    objective = selfTuningObjective(subject, selfTuning);
  }

  const network: NetworkFunction = (net, tensors) => ({ scores: scoresOf(net, tensors, architecture).scores });
  const stateOf = (weights: Weights): NetworkState => ({
    inputs,
    link,
    onnx: exportNetwork(network, inputSpecs(rows), objective.fold(weights)),
  });
  const scorer = await compileNetwork(network, inputSpecs(rows), context.runtime);
  const usesTheTime = context.deadline < Infinity && Boolean(image ?? selfTuning);
  const job: TrainingJob = {
    ...objective.job,
    optimizer: { name, learningRate, weightDecay, momentum, clipNorm: 1 },
    schedule: { kind: settings.schedule, warmup: 0.05 },
    budget: settings.epochs ?? defaultEpochs(batches.stepsPerEpoch, usesTheTime),
    stepsPerEpoch: batches.stepsPerEpoch,
    averaging: 0.1,
    async validate(weights) {
      const folded = objective.fold(weights);
      const outputs = await outputsFor(heldOut, link, (arrays) => scorer.run(folded, arrays));
      const loss = meanLoss(link.loss, outputs, labels, rowWeights);
      return { validation_loss: loss / link.scale ** (link.loss.name === 'squared' ? 2 : 1) };
    },
    offer: (weights) => context.offer(stateOf(weights)),
  };
  try {
    const { weights, details } = await trainNetwork(job, context);
    context.describe({ ...details, ...objective.describe?.(weights) });
    return stateOf(weights);
  } finally {
    await Promise.all([scorer.release(), objective.release?.()]);
  }
}

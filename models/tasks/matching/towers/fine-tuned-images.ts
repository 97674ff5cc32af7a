// The top layers of a pretrained image network. The layers below are too slow to run at every step, so each image
// has a few fixed views, itself and augmented copies, whose states are computed once.
import { Budget } from '../../../core/budget.js';
import { imageSize, writeAugmented } from '../../../data/images/index.js';
import { sizeOf } from '../../../engine/index.js';
import type { ImageEncoder, StoredEncoder } from '../../../pretrained/encoders/encoder.js';
import { openEncoder, openImageEncoder, prepareImage } from '../../../pretrained/encoders/readers.js';
import { type Tunable, topLayers } from '../../../pretrained/encoders/top-layers.js';
import { invalidInput } from '../../../support/errors.js';
import { deriveSeed, Random } from '../../../support/random.js';
import { mostCachedBytes } from '../memo.js';
import { changesOf } from './convolutional.js';
import { settledPlan, TRAINING_COST, trainingOf, USABLE_TIME } from './fine-tuning.js';
import { PRETRAINED_HEAD_SIZE } from './frozen.js';
import { project, type Tower, type TowerRequest } from './tower.js';

type TunableImages = Tunable<StoredEncoder & ImageEncoder>;

const PLAN = { epochs: 3, steps: 300, batchSize: 16, hardNegatives: 0.5 };
/** The lower layers hold what all photos have in common, and a few thousand pairs cannot improve on it. */
const TUNED_SHARE_OF_LAYERS = 0.25;
const MOST_VIEWS = 4;
/** The most of the time that computing the views may take. */
const VIEWS_SHARE = 0.45;
/** More layers are trained only if they get this many steps. */
const FEWEST_STEPS = 150;
const USUAL_LORA_RANK = 16;
const TIMED_IMAGES = 2;

export interface ImagePlan {
  layers: number;
  views?: number;
}

/** For one image through the whole network. */
async function secondsForImage({ entries, context }: TowerRequest, encoder: TunableImages): Promise<number> {
  const reader = await openEncoder(encoder, context.runtime);
  try {
    const { values } = await reader.read(entries);
    // The first run pays for allocation.
    await values([0]);
    const start = performance.now();
    await values(new Array(TIMED_IMAGES).fill(0));
    return (performance.now() - start) / 1000 / TIMED_IMAGES;
  } finally {
    await reader.release?.();
  }
}

/** What is asked for, or the most that the time allows. Undefined if it does not allow one layer on one view. */
export async function planImages(request: TowerRequest, encoder: TunableImages): Promise<ImagePlan | undefined> {
  const { entries, context } = request;
  const { resumed, layers, views } = settledPlan(request, encoder);
  const all = encoder.network.layers;
  const most = Math.ceil(TUNED_SHARE_OF_LAYERS * all);
  if (resumed) return layers === undefined ? undefined : { layers, views };
  if (context.deadline === Infinity) return { layers: layers ?? most, views };
  const pass = await secondsForImage(request, encoder);
  const { secondsLeft } = new Budget(context);
  const affordable = Math.min(MOST_VIEWS, Math.floor((VIEWS_SHARE * secondsLeft) / (pass * entries.length)));
  const chosen = views ?? Math.max(1, affordable);
  const spare = USABLE_TIME * secondsLeft - chosen * entries.length * pass;
  if (layers !== undefined) return { layers, views: chosen };
  for (let count = most; count >= 1; count--) {
    // A vision transformer's last layer computes little but its keys and values: a sixth of another's work.
    const work = encoder.network.family === 'vit' ? count - 5 / 6 : count;
    if ((FEWEST_STEPS * 2 * PLAN.batchSize * TRAINING_COST * pass * work) / all <= spare)
      return { layers: count, views: chosen };
  }
  return undefined;
}

export async function fineTunedImageTower(
  request: TowerRequest,
  encoder: TunableImages,
  plan: ImagePlan,
): Promise<Tower> {
  const { entries, settings, context } = request;
  const { recipe, network, width } = encoder;
  if (network.family === 'resnet' && settings.lora_rank) {
    throw invalidInput('hyperparameters.lora_rank', 'adapts dense layers, and a ResNet has none; leave it out');
  }
  const rank = settings.lora_rank ?? (network.family === 'vit' ? USUAL_LORA_RANK : 0);
  const top = topLayers(encoder, plan.layers, rank);
  const fitting = Math.floor(mostCachedBytes() / (Float32Array.BYTES_PER_ELEMENT * sizeOf(top.shape) * entries.length));
  const views = settings.views ?? Math.max(1, Math.min(plan.views ?? MOST_VIEWS, fitting));
  const changes = { ...changesOf(settings.jitter, recipe.shape), flip: settings.mirror ? 0.5 : 0 };
  const unscaled = { means: recipe.scale.means.map(() => 0), deviations: recipe.scale.means.map(() => 1) };

  const prepare = async (id: number): Promise<Float32Array> => {
    const pixels = await prepareImage(entries[id % entries.length], recipe);
    if (id < entries.length) return pixels;
    const changed = new Float32Array(imageSize(recipe.shape));
    const image = { shape: recipe.shape, count: 1, pixels, missing: new Uint8Array(1) };
    writeAugmented(image, 0, unscaled, changed, changes, new Random(deriveSeed(context.seed, 'view', id)));
    return changed;
  };
  const { run, release } = await openImageEncoder(top.lower, context.runtime);
  return {
    ...trainingOf(encoder, top, settings),
    source: { kind: 'embeddings', encoder: top.lower },
    reading: { values: (ids) => run(ids, prepare) },
    release,
    headSize: settings.hidden_size ?? PRETRAINED_HEAD_SIZE,
    plan: PLAN,
    details: { tower: 'fine-tuned-encoder', layers: plan.layers, views, lora_rank: rank },
    viewOf: (id, random) => id + entries.length * random.int(views),
    encode: (net, x, layout) => [{ embedding: project(net, top.run(net, x, layout)) }],
    served: (weights) => ({
      source: { kind: 'embeddings', encoder: top.tuned(weights) },
      shape: [width],
      encode: (net, x) => [{ embedding: project(net, x) }],
    }),
  };
}

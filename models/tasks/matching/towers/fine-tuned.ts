import { type Runtime, secondsLeft } from '../../../core/context.js';
import { compileNetwork, dense, specsOf, type Tensor, tf, zerosOf } from '../../../engine/index.js';
import { spreadRows } from '../../../math/indices.js';
import { weightedMean } from '../../../math/weighted.js';
import { maskOf } from '../../../pretrained/encoders/batches.js';
import type { TextEncoder } from '../../../pretrained/encoders/encoder.js';
import { openEncoderTokenizer } from '../../../pretrained/encoders/readers.js';
import { tensorsOf } from '../../../pretrained/encoders/served-graph.js';
import { topLayers } from '../../../pretrained/encoders/top-layers.js';
import { type BertShape, paddedLayout } from '../../../pretrained/networks/bert.js';
import { runLayers } from '../../../pretrained/networks/layered.js';
import { settledPlan, TRAINING_COST, trainingOf, USABLE_TIME } from './fine-tuning.js';
import { PRETRAINED_HEAD_SIZE, readThrough } from './frozen.js';
import { project, type Tower, type TowerRequest, unitLength } from './tower.js';

export type TunableEncoder = TextEncoder & { network: BertShape };

const EPOCHS = 5;
/** The head starts from nothing, and needs about this many. One layer alone may make do with half. */
const WANTED_EPOCHS = 3;
const SAMPLED_TEXTS = 200;
const TIMED_TOKENS = 512;

async function secondsForTokenAndLayer(encoder: TunableEncoder, length: number, runtime: Runtime): Promise<number> {
  const [shape, weights] = [encoder.network, tensorsOf(encoder)];
  const count = Math.ceil(TIMED_TOKENS / length);
  const mask = maskOf(new Array(count).fill(length), length);
  const inputs = { x: zerosOf({ shape: [count, length, shape.width] }), mask };
  const layer = await compileNetwork(
    (net, tensors) => ({ y: runLayers(net, tensors.x, paddedLayout(tensors.mask), shape, [0, 1]) }),
    specsOf(inputs),
    runtime,
  );
  let least = Infinity;
  for (let run = 0; run < 5; run++) {
    const start = performance.now();
    await layer.run(weights, inputs);
    least = Math.min(least, performance.now() - start);
  }
  await layer.release();
  return least / 1000 / (count * length);
}

/** The layers to train: those asked for, or the most that the time allows. Undefined if it allows none. */
export async function chooseLayers(request: TowerRequest, encoder: TunableEncoder): Promise<number | undefined> {
  const { entries, train, settings, context } = request;
  const all = encoder.network.layers;
  const { resumed, layers: settled } = settledPlan(request, encoder);
  if (resumed || settled !== undefined) return settled;
  if (context.deadline === Infinity) return all;
  const sample = Array.from(spreadRows(entries.length, SAMPLED_TEXTS), (id) => entries[id]);
  const { tokenize, release } = await openEncoderTokenizer(encoder, context.runtime);
  const { texts } = tokenize(sample);
  await release();
  const length = Math.ceil(weightedMean(texts.map(({ ids }) => ids.length)));
  const pass = length * (await secondsForTokenAndLayer(encoder, length, context.runtime));
  const fits = (layers: number, epochs: number): boolean => {
    const passes = (all - layers) * entries.length + layers * epochs * 2 * train.queries.length * TRAINING_COST;
    return passes * pass <= USABLE_TIME * secondsLeft(context);
  };
  const epochs = settings.epochs ?? WANTED_EPOCHS;
  for (let layers = all; layers > 1; layers--) if (fits(layers, epochs)) return layers;
  return fits(1, epochs / 2) ? 1 : undefined;
}

/** The encoder's top layers. The states below them are computed once, by a graph of the other layers. */
export async function fineTunedTower(request: TowerRequest, encoder: TunableEncoder, layers: number): Promise<Tower> {
  const { settings } = request;
  const { width } = encoder.network;
  const rank = settings.lora_rank ?? 0;
  const top = topLayers(encoder, layers, rank);
  const headSize = settings.hidden_size ?? PRETRAINED_HEAD_SIZE;
  // Only the direction counts, so a sum serves for every kind of mean.
  const pool = (states: Tensor, mask: Tensor): Tensor =>
    encoder.pooling.modes[0] === 'cls'
      ? tf.slice(states, [0, 0, 0], [-1, 1, -1])
      : tf.matMul(tf.expandDims(mask, 1), states);
  const summarise: Tower['encode'] = (net, states, layout) => {
    const pooled = tf.reshape(pool(layout.pad(states), layout.mask), [-1, width]);
    const tokens = layout.pad(unitLength(dense(net, 'tokens', states, headSize, { bias: false })));
    return [{ embedding: project(net, pooled), tokens }];
  };
  const served: Tower['served'] = (weights) => ({
    source: { kind: 'states', encoder: top.tuned(weights) },
    shape: top.shape,
    encode: summarise,
  });
  return {
    ...(await readThrough({ kind: 'states', encoder: top.lower }, request)),
    ...trainingOf(encoder, top, settings),
    headSize,
    plan: { epochs: EPOCHS, steps: 200, batchSize: 24 },
    details: { tower: 'fine-tuned-encoder', layers, lora_rank: rank },
    encode: (net, x, layout) => summarise(net, top.run(net, x, layout), layout),
    // Layers that learned in full stay in the tower, so that the lower ones can be shared with other models.
    ...(rank > 0 && { served }),
  };
}

// Runs an encoder on texts or images.
import type { Runtime } from '../../core/context.js';
import { imageSize, standardise } from '../../data/images/images.js';
import { type ImageRecipe, readPixels } from '../../data/images/recipe.js';
import { invalidInput, quote } from '../../support/errors.js';
import { openShared, readShared } from '../backbone.js';
import { chunksOf, splitRows, stackRows } from './batches.js';
import type { Encoder, ImageEncoder, TextEncoder } from './encoder.js';
import { channelsOf, type EncoderGraph } from './encoder-graph.js';
import type { Entry, Reader } from './entries.js';
import { applyStep, poolTokens } from './pooling.js';
import { openEncoderGraph } from './served-graph.js';
import { openTokenizer, type Tokenize } from './tokenizer.js';
import { upgradeEncoder } from './upgrade.js';

/** Enough for a product to run at full speed, and few enough to stay in the processor's cache. */
const PIXELS_A_BATCH = 2 * 224 * 224;
const MOST_IMAGES_A_BATCH = 8;
/** A file takes two turns of the event loop, for its header and its pixels, and a run allows one. */
const BATCHES_AHEAD = 2;

export type Finish = (values: Float32Array, width?: number) => Float32Array;

function finisher({ pooling, layers }: Encoder): Finish {
  if (layers !== undefined) return (states) => states;
  return (values, width) => pooling.steps.reduce(applyStep, width ? poolTokens(values, width, pooling.modes) : values);
}

/** Its vocabulary is built once in a process. */
export function openEncoderTokenizer(
  { weights, tokenizer }: TextEncoder,
  runtime: Runtime,
): Promise<{ tokenize: Tokenize; release(): Promise<void> }> {
  return openShared(weights, JSON.stringify(tokenizer), runtime, async () => ({
    tokenize: await openTokenizer(readShared(weights).tokenizer as Uint8Array, tokenizer),
    release: async () => {},
  }));
}

async function openTextEncoder(encoder: TextEncoder, runtime: Runtime, pooled: boolean): Promise<Reader> {
  const tokenizer = await openEncoderTokenizer(encoder, runtime);
  const { graph, release } = await openEncoderGraph(encoder, runtime).catch(async (error) => {
    await tokenizer.release();
    throw error;
  });
  const finish = finisher(encoder);
  return {
    async read(entries) {
      const { texts, cut } = tokenizer.tokenize(entries);
      const values = (ids: number[]): Promise<Float32Array[]> =>
        graph.runTokens(
          ids.map((id) => texts[id]),
          (states, width, { unpooled = 0 }) =>
            pooled ? finish(states.subarray(unpooled * (width ?? 0)), width) : states,
        );
      return { cut, values, lengths: pooled ? undefined : texts.map(({ ids }) => ids.length) };
    },
    async release() {
      await release();
      await tokenizer.release();
    },
  };
}

/** Standardised, as [height, width, channels]. */
export async function prepareImage({ column, row }: Entry, recipe: ImageRecipe): Promise<Float32Array> {
  if (column.type !== 'bytes') {
    throw invalidInput(`column ${quote(column.name)}`, 'an imported encoder takes PNG or JPEG files, got tensors');
  }
  const values = new Float32Array(imageSize(recipe.shape));
  standardise(await readPixels(column, row, recipe), recipe.scale, values);
  return values;
}

function channelsFirst(image: Float32Array, channels: number): Float32Array {
  const area = image.length / channels;
  return image.map((_, i) => image[(i % area) * channels + Math.floor(i / area)]);
}

async function runImages(encoder: ImageEncoder, graph: EncoderGraph, images: Float32Array[]): Promise<Float32Array[]> {
  const [height, width, channels] = encoder.recipe.shape;
  const { shape: dims, data } = channelsOf(graph).last
    ? stackRows(images, [height, width, channels])
    : stackRows(
        images.map((image) => channelsFirst(image, channels)),
        [channels, height, width],
      );
  const result = await graph.run({ [graph.session.inputs[0].name]: { type: 'float32', dims, data } });
  const finish = finisher(encoder);
  return splitRows(result).map((values) => {
    if (result.shape.length < 4 || encoder.network) return finish(values, result.shape.at(2));
    // A convolutional graph's [channels, height, width] gives the mean of each channel.
    const maps = splitRows({ shape: result.shape.slice(1), data: values });
    return finish(Float32Array.from(maps, (map) => map.reduce((sum, value) => sum + value) / map.length));
  });
}

/** `prepare` gives the pixels of an id. It is called ahead, so that files are decoded while the network runs. */
export async function openImageEncoder(
  encoder: ImageEncoder,
  runtime: Runtime,
): Promise<{
  run(ids: number[], prepare: (id: number) => Promise<Float32Array>): Promise<Float32Array[]>;
  release(): Promise<void>;
}> {
  const { graph, release } = await openEncoderGraph(encoder, runtime);
  const [height, width] = encoder.recipe.shape;
  const fitting = Math.ceil((PIXELS_A_BATCH * runtime.threads) / (height * width));
  return {
    release,
    async run(ids, prepare) {
      const waiting = chunksOf(ids, graph.alone ? 1 : Math.min(MOST_IMAGES_A_BATCH, fitting)).reverse();
      const started: Promise<Float32Array>[][] = [];
      const results: Float32Array[] = [];
      while (waiting.length + started.length > 0) {
        while (waiting.length > 0 && started.length <= BATCHES_AHEAD) {
          started.push((waiting.pop() as number[]).map(prepare));
          // A failure is reported when its batch's turn comes.
          for (const image of started[started.length - 1]) image.catch(() => {});
        }
        const images: Float32Array[] = [];
        for (const image of started.shift() ?? []) images.push(await image);
        results.push(...(await runImages(encoder, graph, images)));
      }
      return results;
    },
  };
}

/** Reads entries as their embeddings. If `pooled` is false, a text is read as the state of each token. */
export async function openEncoder(stored: Encoder, runtime: Runtime, pooled = true): Promise<Reader> {
  const encoder = upgradeEncoder(stored);
  if (encoder.medium === 'text') return openTextEncoder(encoder, runtime, pooled);
  const { run, release } = await openImageEncoder(encoder, runtime);
  return {
    read: async (entries) => ({ values: (ids) => run(ids, (id) => prepareImage(entries[id], encoder.recipe)) }),
    release,
  };
}

import type { Runtime } from '../../core/context.js';
import { chunksOf, splitRows, stackRows } from './batches.js';
import { type Bert, exportBert } from './bert.js';
import { EncoderGraph, inputShape } from './encoder-graph.js';
import type { Entry, Reader } from './entries.js';
import { type ImagePreparation, prepareImage } from './image-preparation.js';
import { applyStep, type Pooling, poolTokens } from './pooling.js';
import { openTokenizer, type TokenizerSettings } from './tokenizer.js';

const IMAGES_A_BATCH = 8;

interface Common {
  /** Absent when the folder has safetensors alone. */
  graph?: Uint8Array;
  /** Set for a graph in which a row's result depends on the others, as it does with dynamic quantisation. */
  mixesRows: boolean;
  pooling: Pooling;
  /** The weights, if they can be fine-tuned. */
  bert?: Bert;
}

export type TextEncoder = Common & { medium: 'text'; tokenizer: TokenizerSettings };
type ImageEncoder = Common & { medium: 'image'; preparation: ImagePreparation };

/** An imported encoder as plain data. */
export type Encoder = TextEncoder | ImageEncoder;

export function graphOf({ graph, bert }: Encoder): Uint8Array {
  return graph ?? exportBert(bert as Bert);
}

/** The channels of an image graph's input. It is taken to be [batch, 3, height, width] unless it says otherwise. */
export function channelsOf(graph: EncoderGraph): { count: number; last: boolean } {
  const [, first, , last] = inputShape(graph.session);
  const isChannels = (size: unknown): size is number => size === 1 || size === 3;
  if (isChannels(first)) return { count: first, last: false };
  return isChannels(last) ? { count: last, last: true } : { count: 3, last: false };
}

function finisher({ modes, steps }: Pooling): (values: Float32Array, width?: number) => Float32Array {
  return (values, width) => steps.reduce(applyStep, width ? poolTokens(values, width, modes) : values);
}

async function embedImages(encoder: ImageEncoder, graph: EncoderGraph, entries: Entry[]): Promise<Float32Array[]> {
  const { preparation, pooling } = encoder;
  const { count, last } = channelsOf(graph);
  const images = await Promise.all(entries.map((entry) => prepareImage(entry, preparation, last)));
  const { shape: dims, data } = stackRows(images, last ? [...preparation.size, count] : [count, ...preparation.size]);
  const result = await graph.run({ [graph.session.inputs[0].name]: { type: 'float32', dims, data } });
  const finish = finisher(pooling);
  return splitRows(result).map((values) => {
    if (result.shape.length < 4) return finish(values, result.shape.at(2));
    // A convolutional network's [channels, height, width] gives the mean of each channel.
    const channels = splitRows({ shape: result.shape.slice(1), data: values });
    return finish(Float32Array.from(channels, (map) => map.reduce((sum, value) => sum + value) / map.length));
  });
}

/** Reads texts as embeddings, or as the state of each token if `pooled` is false. */
export async function openTextEncoder(encoder: TextEncoder, runtime: Runtime, pooled = true): Promise<Reader> {
  const tokenize = await openTokenizer(encoder.tokenizer);
  const graph = await EncoderGraph.open(graphOf(encoder), 'text', encoder.mixesRows, runtime);
  const finish = pooled ? finisher(encoder.pooling) : (states: Float32Array): Float32Array => states;
  return {
    async read(entries) {
      const { tokens, cut } = tokenize(entries);
      const tokensOf = (ids: number[]): number[][] => ids.map((id) => tokens[id]);
      const lengths = pooled ? undefined : tokens.map(({ length }) => length);
      return { cut, lengths, values: (ids) => graph.runTokens(tokensOf(ids), finish) };
    },
    release: () => graph.session.release(),
  };
}

/** Reads entries as their embeddings. */
export async function openEncoder(encoder: Encoder, runtime: Runtime): Promise<Reader> {
  if (encoder.medium === 'text') return openTextEncoder(encoder, runtime);
  const graph = await EncoderGraph.open(graphOf(encoder), 'image', encoder.mixesRows, runtime);
  return {
    read: async (entries) => ({
      async values(ids) {
        const embeddings: Float32Array[] = [];
        for (const batch of chunksOf(ids, graph.alone ? 1 : IMAGES_A_BATCH)) {
          const chosen = batch.map((id) => entries[id]);
          embeddings.push(...(await embedImages(encoder, graph, chosen)));
        }
        return embeddings;
      },
    }),
    release: () => graph.session.release(),
  };
}

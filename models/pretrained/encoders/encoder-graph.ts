// An encoder's ONNX graph, run on tokens or on pixels.
import type { Runtime } from '../../core/context.js';
import type { NdArray } from '../../engine/index.js';
import { openSession, type Session, type SessionTensor } from '../../engine/session.js';
import { FitserveError, listChoices, messageOf, quote } from '../../support/errors.js';
import { inLengthBatches, splitRows, TOKENS_A_BATCH } from './batches.js';
import type { Medium } from './entries.js';
import type { Tokens } from './tokenizer.js';

/** The outputs that hold embeddings or token states, best first. Without any of these, the first output is taken. */
const OUTPUTS = {
  text: ['text_embeds', 'last_hidden_state', 'token_embeddings', 'sentence_embedding'],
  image: ['image_embeds', 'embedding', 'pooler_output', 'last_hidden_state'],
};

const TOKEN_INPUTS = new Map<string, (text: Tokens, position: number) => number>([
  ['input_ids', ({ ids }, position) => ids[position]],
  ['attention_mask', () => 1],
  ['token_type_ids', ({ second = Infinity }, position) => Number(position >= second)],
  ['position_ids', (_, position) => position],
]);

function inputShape({ inputs: [input] }: Session): readonly (string | number)[] {
  return input?.isTensor ? input.shape : [];
}

/** The channels of an image graph's input. It is taken to be [batch, 3, height, width] unless it says otherwise. */
export function channelsOf(graph: EncoderGraph): { count: number; last: boolean } {
  const [, first, , last] = inputShape(graph.session);
  const isChannels = (size: unknown): size is number => size === 1 || size === 3;
  if (isChannels(first)) return { count: first, last: false };
  return isChannels(last) ? { count: last, last: true } : { count: 3, last: false };
}

function wordVectors(texts: Tokens[], length: number, { shape: [words, width], data: table }: NdArray): SessionTensor {
  const data = new Float32Array(texts.length * length * width);
  for (const [row, { ids }] of texts.entries()) {
    for (const [i, id] of ids.entries()) {
      if (!(id < words))
        throw new FitserveError('corrupt-data', `the tokenizer gives token ${id}, and the encoder has ${words}`);
      data.set(table.subarray(id * width, (id + 1) * width), (row * length + i) * width);
    }
  }
  return { type: 'float32', dims: [texts.length, length, width], data };
}

export class EncoderGraph {
  private constructor(
    readonly session: Session,
    private readonly output: string,
    /** Whether each row must run by itself. */
    readonly alone: boolean,
    /** For a graph that takes `word_vectors`. */
    private readonly words?: NdArray,
  ) {}

  static async open(
    graph: Uint8Array,
    medium: Medium,
    mixesRows: boolean,
    runtime: Runtime,
    words?: NdArray,
  ): Promise<EncoderGraph> {
    const session = await openSession(graph, runtime);
    const names = session.outputs.map(({ name }) => name);
    const output = OUTPUTS[medium].find((name) => names.includes(name)) ?? names[0];
    const unmasked = medium === 'text' && !session.inputs.some(({ name }) => name === 'attention_mask');
    return new EncoderGraph(session, output, mixesRows || unmasked || inputShape(session)[0] === 1, words);
  }

  async run(feeds: Record<string, SessionTensor>): Promise<NdArray<Float32Array>> {
    const results = await this.session.run(feeds, [this.output]).catch((error) => {
      throw new FitserveError('failed-precondition', `the encoder's graph cannot run: ${messageOf(error)}`);
    });
    const { type, dims, data } = results[this.output];
    if (data instanceof Float32Array && dims.length >= 2) return { shape: [...dims], data };
    const rule = 'must be float32, with a vector for each row or token';
    throw new FitserveError('unsupported', `the encoder's output ${quote(this.output)} ${rule}; got ${type} [${dims}]`);
  }

  /** `finish` gets one text's output, and its width if that output has a row for each token. */
  runTokens(
    texts: Tokens[],
    finish: (values: Float32Array, width: number | undefined, text: Tokens) => Float32Array,
  ): Promise<Float32Array[]> {
    const lengths = texts.map(({ ids }) => ids.length);
    return inLengthBatches(lengths, this.alone ? 0 : TOKENS_A_BATCH, async (places, length) => {
      const batch = places.map((place) => texts[place]);
      const result = await this.run(this.tokenFeeds(batch, length));
      const width = result.shape.at(2);
      const rows = splitRows(result, width ? places.map((place) => lengths[place]) : undefined);
      return rows.map((row, i) => finish(row, width, batch[i]));
    });
  }

  private tokenFeeds(texts: Tokens[], length: number): Record<string, SessionTensor> {
    const feeds: Record<string, SessionTensor> = {};
    for (const input of this.session.inputs) {
      if (this.words && input.name === 'word_vectors') {
        feeds[input.name] = wordVectors(texts, length, this.words);
        continue;
      }
      const valueAt = TOKEN_INPUTS.get(input.name);
      if (!valueAt || !input.isTensor) {
        const known = listChoices(TOKEN_INPUTS.keys());
        throw new FitserveError('unsupported', `a text encoder's inputs are among ${known}; got ${quote(input.name)}`);
      }
      const wide = input.type === 'int64';
      const words = wide ? 2 : 1;
      // Writing the low halves of 64-bit integers is much faster than making BigInts.
      const data = new Int32Array(texts.length * length * words);
      for (const [row, text] of texts.entries()) {
        for (let i = 0; i < text.ids.length; i++) data[(row * length + i) * words] = valueAt(text, i);
      }
      const dims = [texts.length, length];
      feeds[input.name] = { type: wide ? 'int64' : 'int32', dims, data: wide ? new BigInt64Array(data.buffer) : data };
    }
    return feeds;
  }
}

// An encoder's ONNX graph, run on tokens or on pixels.
import type { Runtime } from '../../core/context.js';
import type { NdArray } from '../../engine/index.js';
import { openSession, type Session, type SessionTensor } from '../../engine/session.js';
import { FitserveError, listChoices, messageOf, quote } from '../../support/errors.js';
import { inLengthBatches, splitRows, TOKENS_A_BATCH } from './batches.js';
import type { Medium } from './entries.js';

/** The outputs that hold embeddings or token states, best first. Without any of these, the first output is taken. */
const OUTPUTS = {
  text: ['text_embeds', 'last_hidden_state', 'token_embeddings', 'sentence_embedding'],
  image: ['image_embeds', 'embedding', 'pooler_output', 'last_hidden_state'],
};

const TOKEN_INPUTS = new Map<string, (id: number, position: number) => number>([
  ['input_ids', (id) => id],
  ['attention_mask', () => 1],
  ['token_type_ids', () => 0],
  ['position_ids', (_, position) => position],
]);

export function inputShape({ inputs: [input] }: Session): readonly (string | number)[] {
  return input?.isTensor ? input.shape : [];
}

export class EncoderGraph {
  private constructor(
    readonly session: Session,
    private readonly output: string,
    /** Whether each row must run by itself. */
    readonly alone: boolean,
  ) {}

  static async open(graph: Uint8Array, medium: Medium, mixesRows: boolean, runtime: Runtime): Promise<EncoderGraph> {
    const session = await openSession(graph, runtime);
    const names = session.outputs.map(({ name }) => name);
    const output = OUTPUTS[medium].find((name) => names.includes(name)) ?? names[0];
    const unmasked = medium === 'text' && !session.inputs.some(({ name }) => name === 'attention_mask');
    return new EncoderGraph(session, output, mixesRows || unmasked || inputShape(session)[0] === 1);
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
    texts: number[][],
    finish: (values: Float32Array, width?: number) => Float32Array,
  ): Promise<Float32Array[]> {
    const lengths = texts.map(({ length }) => length);
    return inLengthBatches(lengths, this.alone ? 0 : TOKENS_A_BATCH, async (places, length) => {
      const batch = places.map((place) => texts[place]);
      const result = await this.run(this.tokenFeeds(batch, length));
      const width = result.shape.at(2);
      const rows = splitRows(result, width ? places.map((place) => lengths[place]) : undefined);
      return rows.map((row) => finish(row, width));
    });
  }

  private tokenFeeds(texts: number[][], length: number): Record<string, SessionTensor> {
    const feeds: Record<string, SessionTensor> = {};
    for (const input of this.session.inputs) {
      const valueAt = TOKEN_INPUTS.get(input.name);
      if (!valueAt || !input.isTensor) {
        const known = listChoices(TOKEN_INPUTS.keys());
        throw new FitserveError('unsupported', `a text encoder's inputs are among ${known}; got ${quote(input.name)}`);
      }
      const wide = input.type === 'int64';
      const words = wide ? 2 : 1;
      // Writing the low halves of 64-bit integers is much faster than making BigInts.
      const data = new Int32Array(texts.length * length * words);
      for (const [row, ids] of texts.entries()) {
        for (let i = 0; i < ids.length; i++) data[(row * length + i) * words] = valueAt(ids[i], i);
      }
      const dims = [texts.length, length];
      feeds[input.name] = { type: wide ? 'int64' : 'int32', dims, data: wide ? new BigInt64Array(data.buffer) : data };
    }
    return feeds;
  }
}

import type { Arrays } from '../../engine/index.js';
import {
  chunksOf,
  inLengthBatches,
  maskOf,
  splitRows,
  stackRows,
  TOKENS_A_BATCH,
} from '../../pretrained/encoders/batches.js';
import type { Reading } from '../../pretrained/encoders/entries.js';
import { innerProduct } from '../../pretrained/encoders/pooling.js';
import { COSINE_CENTRE, COSINE_SLOPE } from './head.js';
import { Memo } from './memo.js';
import { SIDES } from './networks.js';
import { OVERLAP_FEATURES, type Overlap } from './text/overlap.js';

/** Bounds the memory that is in use at once. */
const ENTRIES_AT_ONCE = 1024;
const WHOLE_ENTRIES_A_BATCH = 64;

type Run = (inputs: Arrays) => Promise<Arrays>;

interface Encoded {
  embedding: Float32Array;
  tokens?: Float32Array;
}

export interface ScorerParts {
  /** Its values are embeddings of length 1 if there is no tower. */
  reading: Reading;
  tower?: { run: Run; shape: number[] };
  head?: Run;
  overlap?: Overlap;
  /** Takes the place of the tower and the head. */
  judgePairs?(queries: number[], responses: number[]): Promise<number[]>;
}

/** Embeds and judges the entries of one reading, by their ids. */
export class Scorer {
  private readonly encoded = new Memo(
    (ids) => this.encode(ids),
    ({ embedding, tokens }) => embedding.byteLength + (tokens?.byteLength ?? 0),
  );

  constructor(private readonly parts: ScorerParts) {}

  async embeddings(ids: number[]): Promise<Float32Array[]> {
    const all: Float32Array[] = [];
    for (const chunk of chunksOf(ids, ENTRIES_AT_ONCE)) {
      for (const { embedding } of await this.encoded.get(chunk)) all.push(embedding);
    }
    return all;
  }

  async cosines(queries: number[], responses: number[]): Promise<number[]> {
    const [first, second] = [await this.embeddings(queries), await this.embeddings(responses)];
    return first.map((embedding, i) => innerProduct(embedding, second[i]));
  }

  /** The log odds of a match before calibration. */
  async strengths(queries: number[], responses: number[]): Promise<number[]> {
    const { head, judgePairs } = this.parts;
    if (!head && !judgePairs)
      return (await this.cosines(queries, responses)).map((cosine) => COSINE_SLOPE * (cosine - COSINE_CENTRE));
    const all: number[] = [];
    for (let start = 0; start < queries.length; start += ENTRIES_AT_ONCE) {
      const sides = [queries, responses].map((ids) => ids.slice(start, start + ENTRIES_AT_ONCE));
      all.push(...(await (judgePairs?.(sides[0], sides[1]) ?? this.judge(head as Run, sides))));
    }
    return all;
  }

  private lengthOf(id: number): number {
    return this.parts.reading.lengths?.[id] ?? 1;
  }

  private async encode(ids: number[]): Promise<Encoded[]> {
    const { reading, tower } = this.parts;
    const values = await reading.values(ids);
    if (!tower) return values.map((embedding) => ({ embedding }));
    const lengths = ids.map((id) => this.lengthOf(id));
    return inLengthBatches(
      lengths,
      reading.lengths ? TOKENS_A_BATCH : WHOLE_ENTRIES_A_BATCH,
      async (places, length) => {
        const own = places.map((place) => lengths[place]);
        const rows = places.map((place) => values[place]);
        const x = stackRows(rows, reading.lengths ? [length, ...tower.shape] : tower.shape);
        const outputs = await tower.run({ x, mask: maskOf(own, length) });
        const tokens = outputs.tokens && splitRows(outputs.tokens, own);
        return splitRows(outputs.embedding).map((embedding, i) => ({ embedding, tokens: tokens?.[i] }));
      },
    );
  }

  private async judge(head: Run, sides: number[][]): Promise<number[]> {
    const { overlap } = this.parts;
    const [queries, responses] = sides;
    const both = await this.encoded.get(sides.flat());
    const lengths = queries.map((query, i) => Math.max(this.lengthOf(query), this.lengthOf(responses[i])));
    return inLengthBatches(lengths, TOKENS_A_BATCH, async (places, length) => {
      const inputs: Arrays = {};
      for (const [side, name] of SIDES.entries()) {
        const own = places.map((place) => both[side * queries.length + place]);
        const embeddings = own.map(({ embedding }) => embedding);
        inputs[`${name}_embedding`] = stackRows(embeddings, [embeddings[0].length]);
        const tokens = own.flatMap((encoded) => (encoded.tokens ? [encoded.tokens] : []));
        if (tokens.length === 0) continue;
        const ownLengths = places.map((place) => this.lengthOf(sides[side][place]));
        inputs[`${name}_tokens`] = stackRows(tokens, [length, tokens[0].length / ownLengths[0]]);
        inputs[`${name}_mask`] = maskOf(ownLengths, length);
      }
      const features = overlap && places.map((place) => overlap(queries[place], responses[place]));
      if (features) inputs.overlap = stackRows(features, [OVERLAP_FEATURES]);
      return Array.from((await head(inputs)).strength.data);
    });
  }
}

import type { Runtime } from '../../core/context.js';
import { openGraph } from '../../engine/index.js';
import { hasPrompts, type StoredEncoder } from '../../pretrained/encoders/encoder.js';
import type { Entry, Medium, Reading } from '../../pretrained/encoders/entries.js';
import { applyHead, type HeadedEncoder } from '../../pretrained/encoders/heads.js';
import { unitVector } from '../../pretrained/encoders/pooling.js';
import { openEncoder } from '../../pretrained/encoders/readers.js';
import type { Calibration } from './calibration.js';
import type { MatchGoal } from './goal.js';
import { Scorer } from './scorer.js';
import { openSource, type Source } from './sources.js';
import { overlapOf } from './text/overlap.js';
import { type Rarity, rarityLookup } from './text/words.js';

export interface MatcherState {
  goal: MatchGoal;
  source: Source;
  /** Of the tower's input, for one entry or one token. */
  shape: number[];
  /** ONNX graphs. */
  tower: Uint8Array;
  head?: Uint8Array;
  /** Set when the head reads the overlap of texts. */
  rarity?: Rarity;
  calibration: Calibration;
}

/** A loaded model that can embed and judge entries. */
export interface Matcher {
  medium: Medium;
  /** For `EntryList`: whether the two sides have prompts of their own. */
  byRole: boolean;
  read(entries: Entry[]): Promise<{ scorer: Scorer; reading: Reading }>;
  release(): Promise<void>;
}

function mediumOfSource(source: Source): Medium {
  if ('encoder' in source) return source.encoder.medium;
  return source.kind === 'pixels' ? 'image' : 'text';
}

export async function openMatcher(state: MatcherState, runtime: Runtime): Promise<Matcher> {
  const reader = await openSource(state.source, runtime);
  const tower = await openGraph(state.tower, runtime);
  const head = state.head && (await openGraph(state.head, runtime));
  const rarityOf = state.rarity && rarityLookup(state.rarity);
  return {
    medium: mediumOfSource(state.source),
    byRole: 'encoder' in state.source && hasPrompts(state.source.encoder),
    async read(entries) {
      const reading = await reader.read(entries);
      const overlap = rarityOf && overlapOf(entries, rarityOf);
      const scorer = new Scorer({ reading, tower: { run: tower.run, shape: state.shape }, head: head?.run, overlap });
      return { reading, scorer };
    },
    async release() {
      for (const part of [reader, tower, head]) await part?.release?.();
    },
  };
}

/** An imported encoder judges a pair by the cosine of its embeddings. */
export async function encoderAsMatcher(encoder: StoredEncoder, runtime: Runtime): Promise<Matcher> {
  const reader = await openEncoder(encoder, runtime);
  return {
    medium: encoder.medium,
    byRole: hasPrompts(encoder),
    async read(entries) {
      const reading = await reader.read(entries);
      const values: Reading['values'] = async (ids) => (await reading.values(ids)).map(unitVector);
      return { reading, scorer: new Scorer({ reading: { values } }) };
    },
    release: async () => reader.release?.(),
  };
}

/** A cross-encoder reads each pair as one text. It has no embeddings, so it ranks nothing. */
export async function crossEncoderAsMatcher(encoder: HeadedEncoder, runtime: Runtime): Promise<Matcher> {
  const reader = await openEncoder(encoder, runtime);
  return {
    medium: encoder.medium,
    byRole: false,
    async read(entries) {
      const judgePairs = async (queries: number[], responses: number[]): Promise<number[]> => {
        const pairs = queries.map((query, i) => ({ ...entries[query], pair: entries[responses[i]] }));
        const embeddings = await (await reader.read(pairs)).values([...pairs.keys()]);
        return embeddings.map((embedding) => applyHead(encoder.head, embedding)[0]);
      };
      const reading = await reader.read(entries);
      return { reading, scorer: new Scorer({ reading, judgePairs }) };
    },
    release: async () => reader.release?.(),
  };
}

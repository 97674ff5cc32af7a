import { FitserveError, messageOf } from '../../support/errors.js';
import type { JsonObject } from '../../support/json.js';
import { type Entry, type Reading, type Role, textOf } from './entries.js';

/** Far more than a token has on average. It bounds the work on a huge text. */
const CHARACTERS_A_TOKEN = 64;

export interface TokenizerSettings {
  config: JsonObject;
  /** With the special tokens. */
  maxLength: number;
  lowerCase: boolean;
  /** Goes before every text whose role has no prompt of its own. */
  prompt: string;
  prompts?: Partial<Record<Role, string>>;
  /** Whether pooling leaves out the prompt's tokens. */
  skipsPrompt?: boolean;
}

export interface Tokens {
  ids: number[];
  /** Where the segment of a pair's second text starts. */
  second?: number;
  /** How many of the first tokens pooling leaves out. */
  unpooled?: number;
}

export type Tokenize = (entries: Entry[]) => { texts: Tokens[] } & Required<Pick<Reading, 'cut'>>;

/** The special tokens before, between and after the texts. */
function marksAround(marked: number[], texts: number[][]): number[][] {
  let at = 0;
  const marks = texts.map((ids) => {
    const start = marked.indexOf(ids[0], at);
    const before = marked.slice(at, start);
    at = start + ids.length;
    return before;
  });
  return [...marks, marked.slice(at)];
}

/** As the `longest_first` truncation of Hugging Face's tokenizers: the shorter text keeps up to half of the room. */
function lengthsWithin(room: number, first: number, second: number): [number, number] {
  const shorter = Math.min(first, second, room >> 1);
  return first > second ? [room - shorter, shorter] : [shorter, room - shorter];
}

async function loadVocabulary(
  definition: Uint8Array,
  { config, lowerCase }: TokenizerSettings,
): Promise<{ encode(text: string): number[]; single: number[][]; pair: number[][]; secondMarks: number }> {
  const { Tokenizer } = await import('@huggingface/tokenizers');
  try {
    const tokenizer = new Tokenizer(JSON.parse(new TextDecoder().decode(definition)), config);
    // JavaScript lowers a capital sigma by its place in the word, and the models' own tokenizers do not.
    const lowers = tokenizer.normalizer?.normalize('Σ') === 'σ';
    const encode = (given: string): number[] => {
      const text = lowerCase ? given.toLowerCase() : given;
      return tokenizer.encode(lowers ? text.replaceAll('Σ', 'σ') : text, { add_special_tokens: false }).ids;
    };
    const both = tokenizer.encode('a', { text_pair: 'a', return_token_type_ids: true });
    const pair = marksAround(both.ids, [encode('a'), encode('a')]);
    const firstSegment = both.token_type_ids?.indexOf(1) ?? -1;
    // How many of the marks between two texts are in the first one's segment.
    const secondMarks = firstSegment < 0 ? Infinity : firstSegment - pair[0].length - encode('a').length;
    return { encode, pair, secondMarks, single: marksAround(tokenizer.encode('a').ids, [encode('a')]) };
  } catch (error) {
    throw new FitserveError('corrupt-data', `the encoder's tokenizer cannot be loaded: ${messageOf(error)}`);
  }
}

/** `definition` is tokenizer.json. A text that is too long loses its end, and keeps the special tokens that close it. */
export async function openTokenizer(definition: Uint8Array, settings: TokenizerSettings): Promise<Tokenize> {
  const { maxLength, prompts, skipsPrompt } = settings;
  const { encode, single, pair, secondMarks } = await loadVocabulary(definition, settings);
  return (entries) => {
    const cut = { ids: new Set<number>(), limit: maxLength };
    const texts = entries.map((entry, id): Tokens => {
      const prompt = (entry.role && prompts?.[entry.role]) ?? settings.prompt;
      const [first, second = []] = [
        prompt + textOf(entry).trim(),
        ...(entry.pair ? [textOf(entry.pair).trim()] : []),
      ].map((text) => {
        if (text.length > maxLength * CHARACTERS_A_TOKEN) cut.ids.add(id);
        return encode(text.slice(0, maxLength * CHARACTERS_A_TOKEN));
      });
      const [opening, middle, closing = []] = entry.pair ? pair : single;
      const room = Math.max(0, maxLength - opening.length - middle.length - closing.length);
      if (first.length + second.length > room) {
        cut.ids.add(id);
        [first.length, second.length] = lengthsWithin(room, first.length, second.length);
      }
      const ids = [...opening, ...first, ...middle, ...second, ...closing];
      const promptLength = skipsPrompt && prompt ? opening.length + encode(prompt).length : 0;
      return {
        ids: ids.length > 0 ? ids : [0],
        second: entry.pair && opening.length + first.length + secondMarks,
        unpooled: Math.max(0, Math.min(promptLength, ids.length - 1)),
      };
    });
    return { texts, cut };
  };
}

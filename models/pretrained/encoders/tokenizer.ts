import { FitserveError, messageOf } from '../../support/errors.js';
import type { JsonObject } from '../../support/json.js';
import { type Entry, type Reading, textOf } from './entries.js';

/** Far more than a token has on average. It bounds the work on a huge text. */
const CHARACTERS_A_TOKEN = 64;

export interface TokenizerSettings {
  /** The text of tokenizer.json, as UTF-8. */
  definition: Uint8Array;
  config: JsonObject;
  /** With the special tokens. */
  maxLength: number;
  lowerCase: boolean;
  /** Goes before every text. */
  prompt: string;
}

export interface Tokenized extends Required<Pick<Reading, 'cut'>> {
  tokens: number[][];
}

/** A text that is too long loses its end, and keeps the special tokens that close it. */
export async function openTokenizer(settings: TokenizerSettings): Promise<(entries: Entry[]) => Tokenized> {
  const { definition, config, maxLength, lowerCase, prompt } = settings;
  const { Tokenizer } = await import('@huggingface/tokenizers');
  let encode: (text: string) => number[];
  let closing: number;
  try {
    const tokenizer = new Tokenizer(JSON.parse(new TextDecoder().decode(definition)), config);
    encode = (text) => tokenizer.encode(text).ids;
    const [marked, plain] = [encode('a'), tokenizer.encode('a', { add_special_tokens: false }).ids];
    closing = marked.length - 1 - marked.lastIndexOf(plain[plain.length - 1]);
  } catch (error) {
    throw new FitserveError('corrupt-data', `the encoder's tokenizer cannot be loaded: ${messageOf(error)}`);
  }
  return (entries) => {
    const cut = { ids: new Set<number>(), limit: maxLength };
    const tokens = entries.map((entry, id) => {
      const whole = prompt + textOf(entry).trim();
      const text = whole.slice(0, maxLength * CHARACTERS_A_TOKEN);
      const ids = encode(lowerCase ? text.toLowerCase() : text);
      if (ids.length > maxLength || text.length < whole.length) cut.ids.add(id);
      if (ids.length > maxLength) ids.splice(maxLength - closing, ids.length - maxLength);
      return ids.length > 0 ? ids : [0];
    });
    return { tokens, cut };
  };
}

/** The tokenizer.json that BERT's older vocab.txt stands for. */
export function wordPieceDefinition(vocabulary: string, config: JsonObject): Uint8Array {
  const words = vocabulary.replace(/\r?\n$/, '').split(/\r?\n/);
  const special = ['[PAD]', '[UNK]', '[CLS]', '[SEP]', '[MASK]'].filter((token) => words.includes(token));
  const marker = (token: string): [string, number] => [token, words.indexOf(token)];
  const definition = {
    added_tokens: special.map((content) => ({ id: words.indexOf(content), content, special: true, normalized: false })),
    normalizer: {
      type: 'BertNormalizer',
      clean_text: true,
      handle_chinese_chars: config.tokenize_chinese_chars ?? true,
      strip_accents: config.strip_accents ?? null,
      lowercase: config.do_lower_case ?? true,
    },
    pre_tokenizer: { type: 'BertPreTokenizer' },
    post_processor: { type: 'BertProcessing', cls: marker('[CLS]'), sep: marker('[SEP]') },
    decoder: null,
    model: {
      type: 'WordPiece',
      unk_token: '[UNK]',
      continuing_subword_prefix: '##',
      vocab: Object.fromEntries(words.map((word, id) => [word, id])),
    },
  };
  return new TextEncoder().encode(JSON.stringify(definition));
}

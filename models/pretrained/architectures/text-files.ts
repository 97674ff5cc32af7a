// A folder's tokenizer, with the length limit and the prompts that Sentence Transformers adds to it.
import { z } from 'zod';
import { invalidInput } from '../../support/errors.js';
import type { JsonObject } from '../../support/json.js';
import type { TokenizerSettings } from '../encoders/tokenizer.js';
import type { ModelFiles } from '../files.js';
import { checkJson, readJson, readSettings } from '../json-file.js';

const USUAL_MAX_LENGTH = 512;
const LONGEST_MAX_LENGTH = 8192;
/** These count positions from just after the padding token's id. */
const OFFSET_POSITIONS = ['roberta', 'xlm-roberta', 'camembert', 'mpnet'];

export const count = z.int().positive();

const POSITIONS = z.object({
  model_type: z.string().default(''),
  pad_token_id: z.int().default(1),
  max_position_embeddings: count.default(USUAL_MAX_LENGTH),
});
const LIMIT = z.object({ model_max_length: z.number().positive().default(LONGEST_MAX_LENGTH) });
const SENTENCE = z.object({ max_seq_length: count.optional(), do_lower_case: z.boolean().default(false) });
const PROMPTS = z.object({
  prompts: z.record(z.string(), z.string()).default({}),
  default_prompt_name: z.string().default(''),
});

/** Which rows of the table of positions a text can use. */
export function positionsOf(config: JsonObject): { offset: number; positions: number } {
  const { model_type, pad_token_id, max_position_embeddings } = checkJson(POSITIONS, config, 'config.json');
  const offset = OFFSET_POSITIONS.includes(model_type) ? pad_token_id + 1 : 0;
  return { offset, positions: max_position_embeddings - offset };
}

export function hasTokenizer({ paths }: ModelFiles): boolean {
  return ['tokenizer.json', 'vocab.txt', 'merges.txt'].some((path) => paths.includes(path));
}

function specialTokens(vocabulary: JsonObject, tokens: string[]): JsonObject[] {
  const present = tokens.filter((token) => Object.hasOwn(vocabulary, token));
  return present.map((content) => ({ id: vocabulary[content], content, special: true, normalized: false }));
}

/** The tokenizer.json that BERT's older vocab.txt stands for. MPNet's has RoBERTa's marks. */
function wordPiece(words: string[], config: JsonObject): object {
  const vocab = Object.fromEntries(words.map((word, id) => [word, id]));
  const [type, cls, sep] =
    config.cls_token === '<s>' ? ['RobertaProcessing', '<s>', '</s>'] : ['BertProcessing', '[CLS]', '[SEP]'];
  return {
    added_tokens: specialTokens(vocab, ['[PAD]', '[UNK]', cls, sep, '[MASK]']),
    normalizer: {
      type: 'BertNormalizer',
      clean_text: true,
      handle_chinese_chars: config.tokenize_chinese_chars ?? true,
      strip_accents: config.strip_accents ?? null,
      lowercase: config.do_lower_case ?? true,
    },
    pre_tokenizer: { type: 'BertPreTokenizer' },
    post_processor: { type, cls: [cls, vocab[cls]], sep: [sep, vocab[sep]] },
    decoder: null,
    model: { type: 'WordPiece', unk_token: '[UNK]', continuing_subword_prefix: '##', vocab },
  };
}

/** The one that RoBERTa's older vocab.json and merges.txt stand for. */
function bytePairs(vocab: JsonObject, merges: string[], config: JsonObject): object {
  return {
    added_tokens: specialTokens(vocab, ['<s>', '<pad>', '</s>', '<unk>', '<mask>']),
    normalizer: null,
    pre_tokenizer: { type: 'ByteLevel', add_prefix_space: config.add_prefix_space ?? false },
    post_processor: { type: 'RobertaProcessing', cls: ['<s>', vocab['<s>']], sep: ['</s>', vocab['</s>']] },
    decoder: null,
    model: { type: 'BPE', vocab, merges: merges.filter((line) => !line.startsWith('#version')) },
  };
}

async function readDefinition(files: ModelFiles, config: JsonObject): Promise<Uint8Array> {
  if (files.paths.includes('tokenizer.json')) return files.read('tokenizer.json');
  if (!hasTokenizer(files))
    throw invalidInput('file', 'a text model needs tokenizer.json, vocab.txt, or vocab.json with merges.txt');
  const linesOf = async (path: string): Promise<string[]> =>
    new TextDecoder()
      .decode(await files.read(path))
      .replace(/\r?\n$/, '')
      .split(/\r?\n/);
  const definition = files.paths.includes('vocab.txt')
    ? wordPiece(await linesOf('vocab.txt'), config)
    : bytePairs(await readJson(files, 'vocab.json'), await linesOf('merges.txt'), config);
  return new TextEncoder().encode(JSON.stringify(definition));
}

export async function readTokenizer(
  files: ModelFiles,
): Promise<{ definition: Uint8Array; settings: TokenizerSettings }> {
  const config = await readJson(files, 'tokenizer_config.json');
  const sentence = await readSettings(files, 'sentence_bert_config.json', SENTENCE);
  const { prompts, default_prompt_name } = await readSettings(files, 'config_sentence_transformers.json', PROMPTS);
  const stated = sentence.max_seq_length ?? checkJson(LIMIT, config, 'tokenizer_config.json').model_max_length;
  const { positions } = positionsOf(await readJson(files, 'config.json'));
  const query = prompts.query || undefined;
  const passage = prompts.document || prompts.passage || prompts.corpus || undefined;
  return {
    definition: await readDefinition(files, config),
    settings: {
      config,
      maxLength: Math.floor(Math.min(stated, positions, LONGEST_MAX_LENGTH)),
      lowerCase: sentence.do_lower_case,
      prompt: new Map(Object.entries(prompts)).get(default_prompt_name) ?? '',
      ...((query || passage) && { prompts: { query, passage } }),
    },
  };
}

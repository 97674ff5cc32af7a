import type { WorkContext } from '../../../core/context.js';
import { encoderOf, type StoredEncoder } from '../../../pretrained/encoders/encoder.js';
import { checkMedium } from '../../../pretrained/encoders/entries.js';
import { invalidInput, quote } from '../../../support/errors.js';
import type { Settings } from '../hyperparameters.js';
import type { MatchingProblem } from '../problem.js';
import { openSource, type Source } from '../sources.js';
import { project, type Tower, type TowerRequest } from './tower.js';

export const ENCODER_FIELD = 'hyperparameters.encoder';
export const PRETRAINED_HEAD_SIZE = 128;

/** The encoder that the settings name, if any, with their prompts. */
export async function fetchEncoder(
  problem: MatchingProblem,
  settings: Settings,
  context: Pick<WorkContext, 'storedModel'>,
): Promise<StoredEncoder | undefined> {
  if (!settings.encoder) return undefined;
  const saved = await context.storedModel(settings.encoder);
  const found = encoderOf(saved);
  if (!found) {
    const problem = `${quote(settings.encoder)} is a ${quote(saved.estimator)} model, and not an imported encoder folder`;
    throw invalidInput(ENCODER_FIELD, problem);
  }
  checkMedium(problem.train.query, found.medium);
  const { head: _, ...rest } = found as StoredEncoder & { head?: unknown };
  const encoder = { ...rest, quantised: settings.quantise ?? found.quantised } as StoredEncoder;
  const { query_prompt: query, response_prompt: passage } = settings;
  if (encoder.medium === 'image' || (query ?? passage) === undefined) return encoder;
  const own = encoder.tokenizer.prompts;
  const prompts = { query: query ?? own?.query, passage: passage ?? own?.passage };
  return { ...encoder, tokenizer: { ...encoder.tokenizer, prompts } };
}

export function requireEncoder({ encoder }: TowerRequest): StoredEncoder {
  if (encoder) return encoder;
  throw invalidInput(ENCODER_FIELD, 'name an imported encoder');
}

export async function readThrough(
  source: Source,
  request: TowerRequest,
): Promise<Pick<Tower, 'source' | 'reading' | 'release'>> {
  const reader = await openSource(source, request.context.runtime);
  return { source, reading: await reader.read(request.entries), release: reader.release };
}

/** A projection of an encoder's embeddings. The matcher refers to the weights, and so outlives the encoder's entry. */
export async function frozenTower(request: TowerRequest, encoder: StoredEncoder): Promise<Tower> {
  return {
    ...(await readThrough({ kind: 'embeddings', encoder }, request)),
    shape: [encoder.width],
    headSize: request.settings.hidden_size ?? PRETRAINED_HEAD_SIZE,
    plan: { epochs: 12, steps: 400, batchSize: 64 },
    details: { tower: 'frozen-encoder' },
    encode: (net, x) => [{ embedding: project(net, x) }],
  };
}

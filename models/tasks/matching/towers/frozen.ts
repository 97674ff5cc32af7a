import { checkMedium } from '../../../pretrained/encoders/entries.js';
import { encoderLoader, type StoredEncoder } from '../../../pretrained/encoders/loader.js';
import { invalidInput, quote } from '../../../support/errors.js';
import { openSource, type Source } from '../sources.js';
import { project, type Tower, type TowerRequest } from './tower.js';

export const ENCODER_FIELD = 'hyperparameters.encoder';
export const PRETRAINED_HEAD_SIZE = 128;

export async function fetchEncoder({ settings, context, entries }: TowerRequest): Promise<StoredEncoder> {
  if (!settings.encoder) throw invalidInput(ENCODER_FIELD, 'name an imported encoder');
  const { task, estimator, state } = await context.storedModel(settings.encoder);
  if (task !== encoderLoader.task || estimator !== encoderLoader.name) {
    const problem = `${quote(settings.encoder)} is a ${quote(estimator)} model, and not an imported encoder folder`;
    throw invalidInput(ENCODER_FIELD, problem);
  }
  const encoder = state as StoredEncoder;
  checkMedium(entries[0].column, encoder.medium);
  return encoder;
}

export async function readThrough(
  source: Source,
  request: TowerRequest,
): Promise<Pick<Tower, 'source' | 'reading' | 'release'>> {
  const reader = await openSource(source, request.context.runtime);
  return { source, reading: await reader.read(request.entries), release: reader.release };
}

/** A projection of an encoder's embeddings. The matcher keeps a copy of the encoder, and so outlives its entry. */
export async function frozenTower(request: TowerRequest, encoder: StoredEncoder): Promise<Tower> {
  const lean = encoder.graph ? { ...encoder, bert: undefined } : encoder;
  return {
    ...(await readThrough({ kind: 'embeddings', encoder: lean }, request)),
    shape: [encoder.width],
    headSize: request.settings.hidden_size ?? PRETRAINED_HEAD_SIZE,
    plan: { epochs: 12, steps: 400, batchSize: 64 },
    details: { tower: 'frozen-encoder' },
    encode: (net, x) => [{ embedding: project(net, x) }],
  };
}

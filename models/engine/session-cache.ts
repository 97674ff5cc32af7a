import { createHash } from 'node:crypto';
import type { Runtime } from '../core/context.js';
import { openSession, type Session } from './session.js';

// An idle session keeps its working memory, so only a few are kept, and none that holds large constants.
const MOST_IDLE_SESSIONS = 6;
const LARGEST_KEPT_BYTES = 2 ** 21;

/** Oldest first. */
const idle = new Map<string, Session>();

async function keep(key: string, session: Session): Promise<void> {
  if (idle.has(key)) return session.release();
  idle.set(key, session);
  if (idle.size <= MOST_IDLE_SESSIONS) return;
  const [[oldestKey, oldest]] = idle;
  idle.delete(oldestKey);
  await oldest.release();
}

/** A session that, once released, serves the next caller who brings the same graph. */
export async function openCachedSession(model: Uint8Array, runtime: Runtime): Promise<Session> {
  if (model.length > LARGEST_KEPT_BYTES) return openSession(model, runtime);
  const key = `${runtime.device} ${runtime.threads} ${createHash('sha256').update(model).digest('hex')}`;
  const cached = idle.get(key);
  idle.delete(key);
  const session = cached ?? (await openSession(model, runtime));
  let released: Promise<void> | undefined;
  return { ...session, release: () => (released ??= keep(key, session)) };
}

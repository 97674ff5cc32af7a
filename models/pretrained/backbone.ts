// Pretrained weights, which many models refer to and none copies.
import { createHash } from 'node:crypto';
import type { Runtime } from '../core/context.js';
import { decodePlainData, encodePlainDataPieces, type SharedWeights } from '../support/plain-data.js';

export type { SharedWeights };

/** Marks plain data as fixed and large. Wherever the result is put, in a state or a checkpoint, it is stored once. */
export function shareWeights<Value>(value: Value): SharedWeights<Value> {
  const pieces = encodePlainDataPieces(value);
  // Not from Buffer's pool, so that the arrays in it can be viewed where they lie.
  const bytes = new Uint8Array(pieces.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const piece of pieces) {
    bytes.set(piece, at);
    at += piece.length;
  }
  return { kind: 'shared-weights', sha256: createHash('sha256').update(bytes).digest('hex'), bytes };
}

/** The arrays are views of bytes that other models hold too, and must not be changed. */
export function readShared<Value>({ bytes }: SharedWeights<Value>): Value {
  return decodePlainData<Value>(bytes);
}

interface Releasable {
  release(): Promise<void>;
}

const opened = new Map<string, { users: number; value: Promise<Releasable> }>();

/**
 * Opens a graph over shared weights once in a process, and closes it when its last user releases it. `variant` names
 * all else that the result depends on. The result must be a plain object.
 */
export async function openShared<Value extends Releasable>(
  { sha256 }: SharedWeights,
  variant: string,
  { device, engine, threads }: Runtime,
  open: () => Promise<Value>,
): Promise<Value> {
  const key = [sha256, variant, device, engine, threads].join(' ');
  const entry = opened.get(key) ?? { users: 0, value: open() };
  opened.set(key, entry);
  entry.users++;
  let released = false;
  const release = async (): Promise<void> => {
    if (released) return;
    released = true;
    if (--entry.users > 0) return;
    opened.delete(key);
    await (await entry.value.catch(() => undefined))?.release();
  };
  try {
    return { ...((await entry.value) as Value), release };
  } catch (error) {
    await release();
    throw error;
  }
}

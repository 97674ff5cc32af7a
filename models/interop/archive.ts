// An archive is the magic line, a format byte, a SavedPredictor as plain data, and the SHA-256 of all that.
import { createHash } from 'node:crypto';

export const ARCHIVE_MAGIC = Buffer.from('fitserve model\n');
/** 2 has the layout of 1. Its models may remember ways of reading that 0.1 would silently ignore. */
export const ARCHIVE_FORMAT = 2;

export function isArchive(bytes: Uint8Array): boolean {
  return ARCHIVE_MAGIC.equals(bytes.subarray(0, ARCHIVE_MAGIC.length));
}

/** Wraps the pieces of an encoded SavedPredictor. Each is hashed only as it is pulled. */
export function* archivePieces(encoded: Iterable<Uint8Array>): Generator<Uint8Array> {
  const head = Buffer.from([...ARCHIVE_MAGIC, ARCHIVE_FORMAT]);
  const hash = createHash('sha256').update(head);
  yield head;
  for (const piece of encoded) {
    hash.update(piece);
    yield piece;
  }
  yield hash.digest();
}

import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import {
  decodePlainData,
  encodePlainDataPieces,
  FitserveError,
  invalidInput,
  leavesOutWeights,
  quote,
  type SharedWeights,
} from '../../../models/index.js';
import { newId } from '../names.js';
import type { BlobStorage } from './blob-storage.js';
import { folderStorage } from './folder-storage.js';
import { pinKey, weightsKey } from './weights.js';

const CHECKSUM_BYTES = 32;
/** About a millisecond of hashing, after which the event loop gets a turn. */
const CHUNK_BYTES = 2 ** 20;

export interface StoredBlob {
  key: string;
  /** With the weights that it refers to. */
  sizeBytes: number;
  sha256: string;
}

/** Slices large pieces without copying them, and joins small ones so that each write is worth its cost. */
function* evenChunks(pieces: Uint8Array[]): Generator<Uint8Array> {
  let small: Uint8Array[] = [];
  let smallBytes = 0;
  for (const piece of pieces) {
    if (smallBytes > 0 && smallBytes + piece.length > CHUNK_BYTES) {
      yield Buffer.concat(small);
      small = [];
      smallBytes = 0;
    }
    if (piece.length < CHUNK_BYTES) {
      small.push(piece);
      smallBytes += piece.length;
      continue;
    }
    for (let start = 0; start < piece.length; start += CHUNK_BYTES) yield piece.subarray(start, start + CHUNK_BYTES);
  }
  if (smallBytes > 0) yield Buffer.concat(small);
}

async function checksumOf(content: Uint8Array): Promise<Buffer> {
  const hash = createHash('sha256');
  for (let start = 0; start < content.length; start += CHUNK_BYTES) {
    if (start > 0) await nextTurn();
    hash.update(content.subarray(start, start + CHUNK_BYTES));
  }
  return hash.digest();
}

function damaged(key: string, problem: string): FitserveError {
  return new FitserveError('corrupt-data', `the stored artifact ${quote(key)} ${problem}`);
}

/** The weights that this process holds, by their hash, so that all its models share one copy. */
const inMemory = new Map<string, WeakRef<Uint8Array>>();
const beingRead = new Map<string, Promise<Uint8Array>>();

/** Immutable plain data, each stored as its encoding followed by the SHA-256 of that. Shared weights lie apart. */
export class Blobs {
  constructor(
    /** What another process passes to `openBlobs`. */
    readonly location: string,
    readonly storage: BlobStorage,
  ) {}

  /** Stores `value` under a new key in `folder`. Its arrays are written from where they lie. */
  put(folder: string, value: unknown, { durable = true } = {}): Promise<StoredBlob> {
    return this.putAt(`${folder}/${newId()}`, value, { durable });
  }

  /** With `mendWeights`, weights are written even if the store has them. */
  async putAt(key: string, value: unknown, { durable = true, mendWeights = false } = {}): Promise<StoredBlob> {
    const weights = new Map<string, SharedWeights>();
    const blob = await this.putEncoded(key, encodePlainDataPieces(value, weights), durable, weights);
    for (const shared of mendWeights ? weights.values() : []) await this.writeWeights(shared);
    return blob;
  }

  /** `weights` are those that the pieces leave out. */
  async putEncoded(
    key: string,
    pieces: Uint8Array[],
    durable: boolean,
    weights?: Map<string, SharedWeights>,
  ): Promise<StoredBlob> {
    const blob = { key, sizeBytes: 0, sha256: '' };
    function* withChecksum(): Generator<Uint8Array> {
      const hash = createHash('sha256');
      for (const chunk of evenChunks(pieces)) {
        hash.update(chunk);
        blob.sizeBytes += chunk.length;
        yield chunk;
      }
      const checksum = hash.digest();
      blob.sha256 = checksum.toString('hex');
      yield checksum;
    }
    await this.storage.write(key, withChecksum(), durable);
    for (const shared of weights?.values() ?? []) {
      await this.storage.write(pinKey(shared.sha256, key), [], durable);
      if (!(await this.storage.has(weightsKey(shared.sha256)))) await this.writeWeights(shared);
      blob.sizeBytes += shared.bytes.length;
    }
    return blob;
  }

  /** The value's arrays are views of the buffers that were read. */
  async get<Value>(key: string): Promise<Value> {
    return this.decode(await this.getEncoded(key));
  }

  /** Reads what `getEncoded` gave, and adds the weights that it refers to, to the value and to `weights`. */
  async decode<Value>(encoded: Uint8Array, weights = new Map<string, SharedWeights>()): Promise<Value> {
    const value = decodePlainData<Value>(encoded, weights);
    for (const shared of weights.values()) shared.bytes = await this.readWeights(shared.sha256);
    return value;
  }

  /** The pieces of an encoding that holds its weights itself, as an archive must. */
  async getSelfContained(key: string): Promise<Uint8Array[]> {
    const encoded = await this.getEncoded(key);
    return leavesOutWeights(encoded) ? encodePlainDataPieces(await this.decode(encoded)) : [encoded];
  }

  /** Copies a blob, and those of its weights that the target lacks. */
  async copyTo(target: Blobs, key: string): Promise<void> {
    const encoded = await this.getEncoded(key);
    const weights = new Map<string, SharedWeights>();
    if (leavesOutWeights(encoded)) await this.decode(encoded, weights);
    await target.putEncoded(key, [encoded], true, weights);
  }

  async getEncoded(key: string): Promise<Uint8Array> {
    const stored = await this.storage.read(key);
    if (!stored) throw damaged(key, 'is missing');
    const content = stored.subarray(0, Math.max(0, stored.length - CHECKSUM_BYTES));
    const checksum = await checksumOf(content);
    if (!checksum.equals(stored.subarray(content.length))) throw damaged(key, 'is cut short or damaged');
    return content;
  }

  /** For a blob that nothing refers to any more. If this fails, clean-up finds it later. */
  async discard(key: string): Promise<void> {
    await this.storage.delete(key).catch(() => {});
  }

  async discardFolder(folder: string): Promise<void> {
    await this.storage.deleteFolder(folder).catch(() => {});
  }

  /** The hash is checked first, since an imported archive can claim any. */
  private async writeWeights({ sha256, bytes }: SharedWeights): Promise<void> {
    const checksum = await checksumOf(bytes);
    if (checksum.toString('hex') !== sha256)
      throw new FitserveError('corrupt-data', "the model's weights do not match their hash");
    await this.storage.write(weightsKey(sha256), evenChunks([bytes, checksum]), true);
  }

  private async readWeights(sha256: string): Promise<Uint8Array> {
    const held = inMemory.get(sha256)?.deref();
    if (held) return held;
    const reading =
      beingRead.get(sha256) ?? this.getEncoded(weightsKey(sha256)).finally(() => beingRead.delete(sha256));
    beingRead.set(sha256, reading);
    const bytes = await reading;
    inMemory.set(sha256, new WeakRef(bytes));
    return bytes;
  }
}

/** `location` is a folder, a `file:` URL or `s3://bucket/prefix`. It needs no database, so any process can call it. */
export async function openBlobs(location: string): Promise<Blobs> {
  if (location.startsWith('s3://')) return new Blobs(location, (await import('./s3-storage.js')).s3Storage(location));
  if (location.startsWith('file:')) return new Blobs(location, folderStorage(fileURLToPath(location)));
  if (location.includes('://')) throw invalidInput('--artifacts-url', 'must be a folder or s3://bucket/prefix');
  return new Blobs(location, folderStorage(resolve(location)));
}

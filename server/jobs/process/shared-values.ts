import {
  decodePlainData,
  encodePlainDataPieces,
  limitOf,
  type Shared,
  type SharedWeights,
} from '../../../models/index.js';
import type { Blobs } from '../../store/blobs/blobs.js';
import { jobFolder } from '../../store/job-records.js';
import { newId } from '../../store/names.js';
import type { Payload } from '../../store/subtasks.js';

/** Anything larger travels as a blob, past the server's event loop and the database. */
const LARGEST_INLINE_BYTES = 64 * 1024;
const CACHE_SHARE_OF_MEMORY = 1 / 8;

/** The plain data that one job's processes pass to one another. It lasts from one subtask of the job to the next. */
export class SharedValues {
  /** Oldest use first. */
  private readonly kept = new Map<string, { value: unknown; bytes: number }>();
  private readonly live = new Map<string, WeakRef<object>>();
  private readonly keys = new WeakMap<object, string>();

  constructor(
    readonly jobId: string,
    private readonly blobs: Blobs,
  ) {}

  get keptBytes(): number {
    return [...this.kept.values()].reduce((sum, { bytes }) => sum + bytes, 0);
  }

  async share<Value>(value: Value): Promise<Shared<Value>> {
    const fetchedAs = value instanceof Object && this.keys.get(value);
    if (fetchedAs) return { key: fetchedAs };
    const { key } = await this.blobs.put(jobFolder(this.jobId), value, { durable: false });
    return { key };
  }

  /** With `keep`, the value stays for later subtasks. Without, it goes as soon as the work lets go of it. */
  async fetch<Value>({ key }: Shared<Value>, keep: boolean): Promise<Value> {
    const entry = this.kept.get(key);
    if (entry) {
      this.keep(key, entry.value, entry.bytes);
      return entry.value as Value;
    }
    const live = this.live.get(key)?.deref();
    if (live) return live as Value;
    const encoded = await this.blobs.getEncoded(key);
    const value = await this.blobs.decode<Value>(encoded);
    if (value instanceof Object) {
      this.live.set(key, new WeakRef(value));
      this.keys.set(value, key);
    }
    if (keep) this.keep(key, value, encoded.length);
    return value;
  }

  async toPayload(value: unknown): Promise<Payload> {
    const weights = new Map<string, SharedWeights>();
    const pieces = encodePlainDataPieces(value, weights);
    const size = pieces.reduce((sum, piece) => sum + piece.length, 0);
    if (size <= LARGEST_INLINE_BYTES && weights.size === 0) return { bytes: Buffer.concat(pieces) };
    return { blob: (await this.blobs.putEncoded(`${jobFolder(this.jobId)}/${newId()}`, pieces, false, weights)).key };
  }

  async fromPayload<Value>(payload: Payload): Promise<Value> {
    return 'bytes' in payload ? decodePlainData(new Uint8Array(payload.bytes)) : this.blobs.get(payload.blob);
  }

  async discard(payload: Payload): Promise<void> {
    if ('blob' in payload) await this.blobs.discard(payload.blob);
  }

  private keep(key: string, value: unknown, bytes: number): void {
    this.kept.delete(key);
    const room = limitOf('max-job-memory-bytes') * CACHE_SHARE_OF_MEMORY - bytes;
    for (const oldest of this.kept.keys()) {
      if (this.keptBytes <= room) break;
      this.kept.delete(oldest);
    }
    this.kept.set(key, { value, bytes });
  }
}

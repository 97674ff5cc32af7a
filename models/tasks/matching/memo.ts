import { limitOf } from '../../support/limits.js';

const MOST_KEPT_BYTES = 2 ** 29;
const CACHE_SHARE_OF_MEMORY = 1 / 8;

/** For the encoder's states in training, which are slow to compute again. */
export const mostCachedBytes = (): number => limitOf('max-job-memory-bytes') * CACHE_SHARE_OF_MEMORY;

/** Remembers values by id until they fill their share of memory. Later ones are computed each time. */
export class Memo<Value> {
  private readonly kept = new Map<number, Value>();
  private bytes = 0;

  constructor(
    private readonly compute: (ids: number[]) => Promise<Value[]>,
    private readonly bytesOf: (value: Value) => number,
    private readonly mostBytes = MOST_KEPT_BYTES,
  ) {}

  get full(): boolean {
    return this.bytes >= this.mostBytes;
  }

  async get(ids: number[]): Promise<Value[]> {
    const missing = [...new Set(ids)].filter((id) => !this.kept.has(id));
    const computed = missing.length > 0 ? await this.compute(missing) : [];
    const fresh = new Map(missing.map((id, i) => [id, computed[i]]));
    for (const [id, value] of fresh) {
      if (this.full) break;
      this.kept.set(id, value);
      this.bytes += this.bytesOf(value);
    }
    return ids.map((id) => (this.kept.get(id) ?? fresh.get(id)) as Value);
  }
}

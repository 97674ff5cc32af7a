const MOST_KEPT_BYTES = 2 ** 29;

/** Remembers values by id until they fill their share of memory. Later ones are computed each time. */
export class Memo<Value> {
  private readonly kept = new Map<number, Value>();
  private bytes = 0;

  constructor(
    private readonly compute: (ids: number[]) => Promise<Value[]>,
    private readonly bytesOf: (value: Value) => number,
  ) {}

  get full(): boolean {
    return this.bytes >= MOST_KEPT_BYTES;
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

/** The models of an ensemble, each loaded when it is first needed. */
export class LoadedMembers<Saved, Loaded> {
  private readonly loaded = new Map<Saved, Promise<Loaded>>();

  constructor(
    private readonly load: (saved: Saved) => Promise<Loaded>,
    private readonly release: (loaded: Loaded) => unknown,
  ) {}

  /** A load that fails is forgotten, so that the next request tries again. */
  open(saved: Saved): Promise<Loaded> {
    const known = this.loaded.get(saved);
    if (known) return known;
    const loading = this.load(saved);
    this.loaded.set(saved, loading);
    loading.catch(() => this.loaded.delete(saved));
    return loading;
  }

  /** For the load of the ensemble itself: if one fails, the others are released. */
  async openAll(all: Iterable<Saved>): Promise<void> {
    try {
      for (const saved of all) await this.open(saved);
    } catch (error) {
      await this.dispose();
      throw error;
    }
  }

  async dispose(): Promise<void> {
    const loading = [...this.loaded.values()];
    this.loaded.clear();
    for (const result of await Promise.allSettled(loading)) {
      if (result.status === 'fulfilled') await this.release(result.value);
    }
  }
}

// Start-time fair queueing (Goyal, Vin and Cheng, 1996), among the callers of a model and the models of a worker.

export class FairClock<Flow> {
  /** The start tag of what was served last. */
  private now = 0;
  private readonly finishTags = new Map<Flow, number>();

  /** The flow with the lowest goes first. One that was idle starts at the present, and so saves nothing up. */
  startOf(flow: Flow): number {
    return Math.max(this.now, this.finishTags.get(flow) ?? 0);
  }

  /** Returns the start tag of this piece of work. */
  charge(flow: Flow, cost: number): number {
    const start = this.startOf(flow);
    this.finishTags.set(flow, start + cost);
    return start;
  }

  /** Call when the work with this tag is served. */
  advance(start: number): void {
    this.now = Math.max(this.now, start);
    for (const [flow, finish] of this.finishTags) if (finish <= this.now) this.finishTags.delete(flow);
  }

  reset(): void {
    this.now = 0;
    if (this.finishTags.size > 0) this.finishTags.clear();
  }
}

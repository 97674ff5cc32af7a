/** Runs an action when asked and at least once an interval, never two at a time. */
export class Repeater {
  private readonly timer: NodeJS.Timeout;
  private running?: Promise<void>;
  private asked = false;
  private stopped = false;

  constructor(
    private readonly action: () => Promise<void>,
    intervalMs: number,
    private readonly onError: (error: unknown) => void,
  ) {
    this.timer = setInterval(() => this.running ?? this.ask(), intervalMs).unref();
  }

  /** Resolves once a run that began after this call has ended. */
  ask(): Promise<void> {
    if (this.stopped) return Promise.resolve();
    this.asked = true;
    this.running ??= this.runWhileAsked();
    return this.running;
  }

  async stop(): Promise<void> {
    this.stopped = true;
    clearInterval(this.timer);
    await this.running;
  }

  private async runWhileAsked(): Promise<void> {
    while (this.asked && !this.stopped) {
      this.asked = false;
      await this.action().catch(this.onError);
    }
    this.running = undefined;
  }
}

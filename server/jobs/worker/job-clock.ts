/** The time that one attempt has spent at work. It stands still while pretrained weights are downloaded. */
export class JobClock {
  private pastMs = 0;
  private runningSince?: number;

  get elapsedMs(): number {
    return this.pastMs + (this.runningSince === undefined ? 0 : Date.now() - this.runningSince);
  }

  setRunning(running: boolean): void {
    this.pastMs = this.elapsedMs;
    this.runningSince = running ? Date.now() : undefined;
  }
}

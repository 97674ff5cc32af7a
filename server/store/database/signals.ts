import { EventEmitter } from 'node:events';

/**
 * Wake-up calls by topic. They reach this process always and other processes where the database can carry them, but
 * they may be lost: whoever waits for one also polls.
 */
export class Signals {
  private readonly emitter = new EventEmitter().setMaxListeners(0);

  constructor(private readonly broadcast?: (topic: string) => void) {}

  /** Returns the function that stops listening. */
  on(topic: string, listener: () => void): () => void {
    this.emitter.on(topic, listener);
    return () => this.emitter.off(topic, listener);
  }

  send(topic: string): void {
    this.deliver(topic);
    this.broadcast?.(topic);
  }

  /** Reaches this process only. */
  deliver(topic: string): void {
    this.emitter.emit(topic);
  }
}

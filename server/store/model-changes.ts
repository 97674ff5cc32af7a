import type { Database } from './database/database.js';

export const MODELS_TOPIC = 'models';
const POLL_MS = 500;

/** Tells listeners when any process changes a model or an alias, at the cost of one small query a poll. */
export class ModelChanges {
  private readonly listeners = new Set<() => void>();
  private readonly timer: NodeJS.Timeout;
  private readonly stopListening: () => void;
  private seenRevision = -1;
  private polling = false;

  constructor(private readonly database: Database) {
    this.timer = setInterval(() => void this.poll(), POLL_MS).unref();
    this.stopListening = database.signals.on(MODELS_TOPIC, () => this.tell());
  }

  /** Also called when nothing changed, now and then. Returns the function that stops listening. */
  listen(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Looks now instead of at the next poll. */
  async check(): Promise<void> {
    const query = this.database.queries.selectFrom('revisions').select('revision').where('topic', '=', MODELS_TOPIC);
    const revision = (await query.executeTakeFirst())?.revision ?? 0;
    if (revision === this.seenRevision) return;
    this.seenRevision = revision;
    this.tell();
  }

  close(): void {
    clearInterval(this.timer);
    this.stopListening();
  }

  private tell(): void {
    for (const listener of this.listeners) listener();
  }

  private async poll(): Promise<void> {
    if (this.polling || this.listeners.size === 0) return;
    this.polling = true;
    // While the database is down, listeners go on with what they know.
    await this.check().catch(() => {});
    this.polling = false;
  }
}

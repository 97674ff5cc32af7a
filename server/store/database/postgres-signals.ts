import pg from 'pg';
import { newId } from '../names.js';
import { Signals } from './signals.js';

const CHANNEL = 'fitserve';
const RECONNECT_MS = 500;
/** A notification holds 8000 bytes. */
const MOST_TOPICS_A_NOTIFICATION = 200;

/** Carries signals between processes with LISTEN and NOTIFY, on a connection of its own. */
export class PostgresSignals {
  readonly signals = new Signals((topic) => this.broadcast(topic));
  private readonly sender = newId();
  private readonly unsent = new Set<string>();
  private client?: pg.Client;
  private listening = false;
  private sending?: Promise<void>;
  private closed = false;

  constructor(private readonly config: pg.ClientConfig) {
    void this.connect();
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.sending;
    await this.client?.end();
  }

  private async connect(): Promise<void> {
    if (this.closed) return;
    const client = new pg.Client(this.config);
    this.client = client;
    const reconnect = (): void => {
      if (this.client !== client) return;
      this.client = undefined;
      this.listening = false;
      client.end().catch(() => {});
      setTimeout(() => void this.connect(), RECONNECT_MS).unref();
    };
    client.on('error', reconnect).on('end', reconnect);
    client.on('notification', ({ payload = '' }) => {
      const [sender, ...topics] = payload.split(' ');
      if (sender !== this.sender) for (const topic of topics) this.signals.deliver(topic);
    });
    try {
      await client.connect();
      await client.query(`set synchronous_commit = off; listen ${CHANNEL}`);
      this.listening = true;
    } catch {
      reconnect();
    }
  }

  private broadcast(topic: string): void {
    if (!this.listening) return;
    this.unsent.add(topic);
    this.sending ??= this.sendUnsent();
  }

  /** Topics that gather while one notification is on its way share the next. */
  private async sendUnsent(): Promise<void> {
    do {
      const topics = [...this.unsent].slice(0, MOST_TOPICS_A_NOTIFICATION);
      for (const topic of topics) this.unsent.delete(topic);
      await this.client
        ?.query('select pg_notify($1, $2)', [CHANNEL, [this.sender, ...topics].join(' ')])
        .catch(() => {});
    } while (this.unsent.size > 0);
    this.sending = undefined;
  }
}

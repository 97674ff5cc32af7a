import { Queue, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { invalidInput } from '../../models/index.js';
import type { Logger } from '../telemetry/log.js';
import type { Ticket, TicketTaker, WorkQueue } from './queue.js';

/** The braces keep all keys in one slot of a Redis cluster. */
const PREFIX = '{fitserve}';
const RECONNECT_MS = 500;

/** Wakes one idle worker for each ticket. While Redis is away, tickets go through `fallback`. */
export function bullQueue(url: string, fallback: WorkQueue, log: Logger): WorkQueue {
  if (!/^rediss?:\/\//.test(url)) throw invalidInput('--queue-url', 'must be redis://host:port or rediss://host:port');
  const retryStrategy = (): number => RECONNECT_MS;
  const redis = new Redis(url, { enableOfflineQueue: false, maxRetriesPerRequest: 0, retryStrategy });
  let reachable = true;
  const onError = (error: Error): void => {
    if (reachable)
      log.warn({ error: error.message }, 'the queue cannot be reached; the database wakes workers instead');
    reachable = false;
  };
  redis.on('error', onError).on('ready', () => {
    reachable = true;
  });

  const defaultJobOptions = { removeOnComplete: true, removeOnFail: true };
  const openQueue = (name: string): Queue =>
    new Queue(name, {
      connection: redis,
      prefix: PREFIX,
      defaultJobOptions,
      skipWaitingForReady: true,
      skipVersionCheck: true,
      skipMetasUpdate: true,
    }).on('error', () => {});
  const queues = { cpu: openQueue('cpu'), gpu: openQueue('gpu') };
  const queueOf = ({ needsGpu }: Ticket): Queue => (needsGpu ? queues.gpu : queues.cpu);
  const takers: Worker[] = [];

  function add({ id, needsGpu }: Ticket, jobId?: string): void {
    const ticket = { id, needsGpu };
    if (redis.status !== 'ready') fallback.send(ticket);
    else
      queueOf(ticket)
        .add('ticket', ticket, { jobId })
        .catch(() => fallback.send(ticket));
  }

  /** BullMQ hands over the next ticket when this returns, so a busy worker takes none. */
  async function take(taker: TicketTaker, ticket: Ticket): Promise<void> {
    if (taker.isFree()) await taker.look();
    else add(ticket);
    await taker.whenFree();
  }

  return {
    // BullMQ refuses an id of digits alone.
    send: (ticket) => add(ticket, `t${ticket.id}`),
    withdraw(ticket) {
      if (redis.status === 'ready')
        queueOf(ticket)
          .remove(`t${ticket.id}`)
          .catch(() => {});
    },
    deliverTo(taker) {
      fallback.deliverTo(taker);
      for (const name of taker.hasGpu ? ['gpu', 'cpu'] : ['cpu']) {
        const options = { connection: { url, retryStrategy }, prefix: PREFIX, runRetryDelay: RECONNECT_MS };
        takers.push(new Worker<Ticket>(name, ({ data }) => take(taker, data), options).on('error', () => {}));
      }
    },
    async close() {
      await Promise.all([fallback.close(), ...takers.map((taker) => taker.close(true))]);
      redis.disconnect();
    },
  };
}

import type { Database } from '../store/database/database.js';
import { WORK_TOPIC } from '../store/job-records.js';

/** Says that a job or a subtask is waiting in the database. */
export interface Ticket {
  id: string;
  needsGpu: boolean;
}

export interface TicketTaker {
  hasGpu: boolean;
  /** Whether the worker could start something. */
  isFree(): boolean;
  whenFree(): Promise<void>;
  /** Looks in the database and starts what it can. */
  look(): Promise<void>;
}

/** Wakes idle workers. It holds no truth: a lost ticket delays work until the next poll, and a spare one finds none. */
export interface WorkQueue {
  send(ticket: Ticket): void;
  /** The work has been claimed. */
  withdraw(ticket: Ticket): void;
  deliverTo(taker: TicketTaker): void;
  close(): Promise<void>;
}

/** Wakes every worker that the database's signals reach. */
export function localQueue({ signals }: Database): WorkQueue {
  let stopListening = (): void => {};
  return {
    send: () => signals.send(WORK_TOPIC),
    withdraw: () => {},
    deliverTo(taker) {
      stopListening = signals.on(WORK_TOPIC, () => void taker.look());
    },
    close: async () => stopListening(),
  };
}

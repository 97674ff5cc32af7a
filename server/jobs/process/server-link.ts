import { FitserveError, fromErrorRecord, type WorkEvent } from '../../../models/index.js';
import { sendToParent } from '../../process/parent.js';
import type { FromWork, Outcome, Request, ToProcess } from './messages.js';

interface AskOptions {
  onEvent?(event: WorkEvent): void;
  signal?: AbortSignal;
}

let lastRequestId = 0;

/** One piece of work's line to the server. Once closed, whatever the work left running is no longer heard. */
export class ServerLink {
  private readonly waiting = new Map<number, AskOptions & { settle(outcome: Outcome): void }>();
  private closed = false;

  constructor(public slots: number) {}

  send(message: FromWork): void {
    if (!this.closed) sendToParent(message);
  }

  ask<Value>(request: Request, { onEvent, signal }: AskOptions = {}): Promise<Value> {
    const requestId = ++lastRequestId;
    return new Promise((resolve, reject) => {
      const abort = (): void => {
        this.waiting.delete(requestId);
        this.send({ type: 'abort', requestId });
        reject(new FitserveError('cancelled', 'the subtask was stopped'));
      };
      if (signal?.aborted) return abort();
      signal?.addEventListener('abort', abort, { once: true });
      const settle = (outcome: Outcome): void => {
        this.waiting.delete(requestId);
        signal?.removeEventListener('abort', abort);
        if ('error' in outcome) reject(fromErrorRecord(outcome.error));
        else resolve(outcome.value as Value);
      };
      this.waiting.set(requestId, { onEvent, settle });
      this.send({ type: 'request', requestId, request });
    });
  }

  receive(message: ToProcess): void {
    if (message.type === 'slots') this.slots = message.slots;
    if (message.type === 'reply') this.waiting.get(message.requestId)?.settle(message.outcome);
    if (message.type === 'subtask-event') this.waiting.get(message.requestId)?.onEvent?.(message.event);
  }

  close(): void {
    this.closed = true;
    this.waiting.clear();
  }
}

import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ClaimedJob } from '../../store/job-attempts.js';
import { messagesTopic } from '../../store/job-records.js';
import { newId } from '../../store/names.js';
import { MESSAGES_PER_READ, type NewSubtask, type SubtaskMessage } from '../../store/subtasks.js';
import type { SubtaskRequest } from '../process/messages.js';
import type { WorkProcess } from '../process/work-process.js';
import type { Ticket } from '../queue.js';
import { Repeater } from '../repeater.js';
import type { Host, Relay } from './host.js';

interface Delegated {
  requestId: number;
  lastSequence: number;
  /** `stored` once its row is in the database, `announced` once other workers have been told. */
  stage: 'new' | 'stored' | 'announced' | 'local';
  ticket: Ticket;
}

/** A running job's side of its subtasks: it queues them, and relays what they say to the job's process. */
export class Delegation {
  private readonly delegated = new Map<string, Delegated>();
  private readonly unstored: NewSubtask[] = [];
  private readonly reader: Repeater;
  private readonly stopListening: () => void;
  private writes: Promise<void> = Promise.resolve();

  constructor(
    private readonly host: Host,
    private readonly claim: ClaimedJob,
    private readonly child: WorkProcess,
    private readonly stopper: AbortController,
  ) {
    const { pollMs, signals } = host.store.database;
    this.reader = new Repeater(() => this.read(), pollMs, host.persistence.report);
    this.stopListening = signals.on(messagesTopic(claim.id), () => void this.reader.ask());
  }

  /** Turns true only once a worker could claim the subtask, so that the slot this frees can go to it. */
  get waiting(): boolean {
    for (const { stage } of this.delegated.values()) if (stage !== 'new') return true;
    return false;
  }

  add(requestId: number, { threads, gpus, ...plan }: SubtaskRequest): void {
    const id = newId();
    this.delegated.set(id, {
      requestId,
      lastSequence: 0,
      stage: 'new',
      ticket: { id, needsGpu: this.claim.needsGpu || gpus > 0 },
    });
    const count = this.unstored.push({ id, threads, gpus, plan: { ...plan, device: this.claim.job.plan.device } });
    if (count === 1) this.write(() => this.store());
  }

  /** For a subtask that this worker has claimed. */
  relayFor(id: string): Relay | undefined {
    const subtask = this.delegated.get(id);
    if (!subtask) return undefined;
    if (subtask.stage === 'announced') this.host.queue.withdraw(subtask.ticket);
    subtask.stage = 'local';
    return (body) => this.relay(id, body);
  }

  abort(requestId: number): void {
    const [id] = [...this.delegated].find(([, subtask]) => subtask.requestId === requestId) ?? [];
    if (!id) return;
    this.delegated.delete(id);
    this.write(() => this.host.persistence.retry(() => this.host.subtasks.abort(id), this.stopper.signal));
  }

  close(): void {
    this.delegated.clear();
    this.stopListening();
    void this.reader.stop();
  }

  private write(action: () => Promise<void>): void {
    this.writes = this.writes.then(action).catch((error) => this.stopper.abort(error));
  }

  private async store(): Promise<void> {
    const { host, claim } = this;
    await nextTurn();
    const subtasks = this.unstored.splice(0).filter(({ id }) => this.delegated.has(id));
    if (subtasks.length === 0) return;
    await host.persistence.retry(() => host.subtasks.add(claim, subtasks), this.stopper.signal);
    const stored = subtasks.flatMap(({ id }) => this.delegated.get(id) ?? []).filter(({ stage }) => stage === 'new');
    for (const subtask of stored) subtask.stage = 'stored';
    // This worker looks first, since a subtask that runs here needs neither a ticket nor messages.
    void host.lookForWork().then(() => {
      for (const subtask of stored.filter(({ stage }) => stage === 'stored')) {
        subtask.stage = 'announced';
        host.queue.send(subtask.ticket);
      }
    });
  }

  private async read(): Promise<void> {
    while (this.delegated.size > 0) {
      const messages = await this.host.subtasks.messagesFor(this.claim);
      if (messages.length === 0) return;
      for (const { subtaskId, sequence, body } of messages) {
        const subtask = this.delegated.get(subtaskId);
        // A message comes again when its acknowledgement was lost.
        if (!subtask || sequence <= subtask.lastSequence) continue;
        subtask.lastSequence = sequence;
        this.relay(subtaskId, body);
      }
      await this.host.subtasks.acknowledge(this.claim.id, messages);
      if (messages.length < MESSAGES_PER_READ) return;
      await nextTurn();
    }
  }

  private relay(subtaskId: string, body: SubtaskMessage['body']): void {
    const requestId = this.delegated.get(subtaskId)?.requestId;
    if (requestId === undefined) return;
    if (body.kind !== 'output' && body.kind !== 'error') {
      this.child.send({ type: 'subtask-event', requestId, event: body });
      return;
    }
    this.delegated.delete(subtaskId);
    const outcome = body.kind === 'output' ? { value: body.output } : { error: body.error };
    this.child.send({ type: 'reply', requestId, outcome });
  }
}

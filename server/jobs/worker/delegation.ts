import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ClaimedJob } from '../../store/job-attempts.js';
import { messagesTopic } from '../../store/job-records.js';
import { newId } from '../../store/names.js';
import type { NewSubtask, SubtaskMessage } from '../../store/subtasks.js';
import type { SubtaskRequest } from '../process/messages.js';
import type { WorkProcess } from '../process/work-process.js';
import { Repeater } from '../repeater.js';
import type { Host } from './host.js';

interface Delegated {
  requestId: number;
  lastSequence: number;
  /** Whether its row is in the database. */
  stored: boolean;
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
    for (const { stored } of this.delegated.values()) if (stored) return true;
    return false;
  }

  add(requestId: number, { threads, gpus, ...plan }: SubtaskRequest): void {
    const id = newId();
    this.delegated.set(id, { requestId, lastSequence: 0, stored: false });
    const count = this.unstored.push({ id, threads, gpus, plan: { ...plan, device: this.claim.job.plan.device } });
    if (count === 1) this.write(() => this.store());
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
    for (const { id, gpus } of subtasks) {
      const subtask = this.delegated.get(id);
      if (subtask) subtask.stored = true;
      host.queue.send({ id, needsGpu: claim.needsGpu || gpus > 0 });
    }
    host.lookForWork();
  }

  private async read(): Promise<void> {
    while (this.delegated.size > 0) {
      const messages = await this.host.subtasks.messagesFor(this.claim);
      if (messages.length === 0) return;
      for (const message of messages) this.relay(message);
      await this.host.subtasks.acknowledge(this.claim.id, messages);
      await nextTurn();
    }
  }

  private relay({ subtaskId, sequence, body }: SubtaskMessage): void {
    const subtask = this.delegated.get(subtaskId);
    // A message comes again when its acknowledgement was lost.
    if (!subtask || sequence <= subtask.lastSequence) return;
    subtask.lastSequence = sequence;
    const { requestId } = subtask;
    if (body.kind !== 'output' && body.kind !== 'error') {
      this.child.send({ type: 'subtask-event', requestId, event: body });
      return;
    }
    this.delegated.delete(subtaskId);
    const outcome = body.kind === 'output' ? { value: body.output } : { error: body.error };
    this.child.send({ type: 'reply', requestId, outcome });
  }
}

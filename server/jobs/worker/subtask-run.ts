import { FitserveError } from '../../../models/index.js';
import { StaleAttempt } from '../../store/job-attempts.js';
import type { ClaimedSubtask, Payload, SubtaskOutcome } from '../../store/subtasks.js';
import { pinModel } from '../model-pins.js';
import type { FromWork, Request, RoutineCommand } from '../process/messages.js';
import type { WorkProcess } from '../process/work-process.js';
import { forCaller, type Host, isTransient, killAt, lossOf, Overdue, type Relay, type Run, reply } from './host.js';
import { Outbox } from './outbox.js';

/** The rest of the grace is the job's, to put together what its other subtasks returned. */
const SHARE_OF_GRACE = 0.5;

/** One attempt at a trial, a member or a fold, whose job may be running on any worker. */
export class SubtaskRun implements Run {
  readonly id: string;
  readonly attempt: number;
  readonly jobId: string;
  readonly ended: Promise<void>;
  gpus: number;
  private readonly stopper = new AbortController();
  private readonly outbox: Outbox;
  private readonly relay?: Relay;

  constructor(
    private readonly host: Host,
    private readonly claim: ClaimedSubtask,
    public slots: number,
  ) {
    ({ id: this.id, attempt: this.attempt, jobId: this.jobId, gpus: this.gpus } = claim);
    this.outbox = new Outbox(
      claim.lastSequence,
      (after, events) => this.persist(() => host.subtasks.append(claim, after, events)),
      (error) => this.stopper.abort(error),
    );
    this.relay = host.relayTo(claim);
    if (!this.relay) host.queue.withdraw(claim);
    this.ended = this.run().catch(host.persistence.report);
  }

  stop(reason: FitserveError): void {
    this.stopper.abort(reason);
  }

  private async run(): Promise<void> {
    const { host, claim } = this;
    try {
      const outcome = await this.compute();
      const lastEvents = await this.outbox.takeRest();
      this.relay?.(outcome);
      await this.persist(() =>
        this.relay ? host.subtasks.forget(claim) : host.subtasks.finish(claim, outcome, lastEvents),
      );
      host.metrics.subtasks.inc({ outcome: outcome.kind === 'output' ? 'succeeded' : 'failed' });
    } catch (error) {
      if (!isTransient(error)) throw error;
      await this.outbox.flush().catch(() => {});
      await this.persist(() => host.subtasks.release(claim, lossOf(error)));
      host.queue.send(claim);
    }
  }

  private async compute(): Promise<SubtaskOutcome> {
    const { host } = this;
    try {
      return {
        kind: 'output',
        output: await host.pool.use(this.jobId, this.stopper.signal, (child) => this.runIn(child)),
      };
    } catch (error) {
      if (isTransient(error) || error instanceof StaleAttempt) throw error;
      return { kind: 'error', error: forCaller(error, host.log, this.jobId) };
    } finally {
      this.slots = 0;
      this.gpus = 0;
      void host.lookForWork();
    }
  }

  private runIn(child: WorkProcess): Promise<Payload> {
    const { host } = this;
    const { routine, input, seed, deadline, device = host.runtime.device } = this.claim.plan;
    const command: RoutineCommand = {
      ...{ kind: 'routine', returns: 'subtask', jobId: this.jobId, routine, input, seed, deadline, slots: 1 },
      runtime: { ...host.runtime, device, threads: this.slots },
      checkpoint: this.claim.checkpoint,
    };
    const killTime = Math.max(deadline, Date.now()) + host.graceSeconds * SHARE_OF_GRACE * 1000;
    const overdue = new Overdue('deadline-exceeded', 'it ran past its deadline and was killed');
    const work = child.run(command, (message) => this.receive(child, message));
    return killAt(child, () => killTime, overdue, work) as Promise<Payload>;
  }

  private receive(child: WorkProcess, message: FromWork): void {
    if (message.type === 'event' && this.claim.plan.reports) {
      if (this.relay) this.relay(message.event);
      else this.outbox.add(message.event);
    }
    if (message.type === 'request') reply(child, message.requestId, this.answer(message.request));
  }

  private async answer(request: Request): Promise<unknown> {
    const { store, subtasks } = this.host;
    if (request.kind === 'model-blob') return this.persist(() => pinModel(store, this.jobId, request.reference));
    if (request.kind !== 'checkpoint') throw new FitserveError('internal', `a subtask asked for ${request.kind}`);
    // A resumed attempt will not repeat the events from before its checkpoint.
    await this.outbox.flush();
    return this.persist(() => subtasks.saveCheckpoint(this.claim, request.blob));
  }

  private persist<Result>(action: () => Promise<Result>): Promise<Result> {
    return this.host.persistence.retry(action, this.stopper.signal);
  }
}

import {
  type Evaluation,
  encodePlainData,
  type FitserveError,
  type JsonObject,
  limitOf,
} from '../../../models/index.js';
import { isFault } from '../../store/faults.js';
import { type ClaimedJob, type JobOutcome, StaleAttempt } from '../../store/job-attempts.js';
import type { JobPlan } from '../../store/job-records.js';
import type { ModelArtifact } from '../../store/model-records.js';
import { pinModel, pinNamedModels } from '../model-pins.js';
import type { FromWork, Request, RoutineCommand } from '../process/messages.js';
import { ProcessCrash, type WorkProcess } from '../process/work-process.js';
import { Delegation } from './delegation.js';
import { forCaller, type Host, isTransient, killAt, lossOf, Overdue, type Relay, type Run, reply } from './host.js';
import { JobClock } from './job-clock.js';
import { Outbox } from './outbox.js';

/** A long job's last step is long too, so its grace is at least this share of its limit. */
const GRACE_SHARE_OF_LIMIT = 0.02;

function toOutcome({ produces }: JobPlan, output: unknown): JobOutcome {
  if (produces === 'model') return { artifact: output as ModelArtifact };
  if (produces === 'evaluation') return { result: { kind: produces, evaluation: output as Evaluation } };
  return { result: { kind: produces, analysis: output as JsonObject } };
}

/** One attempt at a job: its routine in a child process, from the claim to the result. */
export class JobRun implements Run {
  readonly id: string;
  readonly attempt: number;
  readonly jobId: string;
  readonly gpus = 0;
  readonly ended: Promise<void>;
  private readonly stopper = new AbortController();
  private readonly outbox: Outbox;
  private working?: { child: WorkProcess; delegation: Delegation };
  private readonly clock = new JobClock();
  private computing = true;
  private offer?: ModelArtifact;

  constructor(
    private readonly host: Host,
    private readonly claim: ClaimedJob,
    /** What the routine's own computing may use. It holds one slot however many these are. */
    private readonly threads: number,
  ) {
    ({ id: this.id, id: this.jobId, attempt: this.attempt, offer: this.offer } = claim);
    this.outbox = new Outbox(
      claim.job.lastSequence,
      (after, events) => this.persist(() => host.attempts.append(claim, after, events)),
      (error) => this.stopper.abort(error),
    );
    this.ended = this.run().catch(host.persistence.report);
  }

  /** None while it waits for subtasks. It takes its slot back without asking, so jobs cannot deadlock. */
  get slots(): number {
    return this.computing && !this.working?.delegation.waiting ? 1 : 0;
  }

  get needsGpu(): boolean {
    return this.claim.needsGpu;
  }

  /** Time at work, over all attempts. */
  get usedSeconds(): number {
    return this.claim.usedSeconds + this.clock.elapsedMs / 1000;
  }

  stop(reason: FitserveError): void {
    this.stopper.abort(reason);
  }

  relayFor(subtaskId: string): Relay | undefined {
    return this.working?.delegation.relayFor(subtaskId);
  }

  announceSlots(): void {
    this.working?.child.send({ type: 'slots', slots: this.host.slotsFor(this.id) });
  }

  private async run(): Promise<void> {
    const { host, claim } = this;
    host.log.info(
      { jobId: this.id, kind: claim.job.kind, model: claim.job.name, attempt: this.attempt },
      'job started',
    );
    try {
      await this.finish(await this.compute());
    } catch (error) {
      if (error instanceof StaleAttempt) return;
      if (error instanceof ProcessCrash || isTransient(error)) await this.release(error);
      else await this.finish({ error: forCaller(error, host.log, this.id) });
    } finally {
      host.metrics.jobLeft(claim.job);
    }
  }

  private async finish(outcome: JobOutcome): Promise<void> {
    const { host, claim } = this;
    await this.outbox.flush().catch((error) => {
      if (!('error' in outcome)) throw error;
    });
    await this.persist(() => host.attempts.finish(claim, outcome));
    const state = 'error' in outcome ? 'failed' : 'succeeded';
    host.metrics.jobEnded(claim.job, state, this.usedSeconds);
    host.log.info({ jobId: this.id, state, seconds: this.usedSeconds }, 'job ended');
  }

  private async release(cause: FitserveError): Promise<void> {
    const { attempts, metrics, queue } = this.host;
    const loss = lossOf(cause);
    await this.outbox.flush().catch(() => {});
    await this.persist(() => attempts.recordUsedSeconds(this.claim, this.usedSeconds));
    await this.persist(() => attempts.release(this.claim, loss));
    if (loss) metrics.lostAttempts.inc();
    queue.send({ id: this.id, needsGpu: this.claim.needsGpu });
  }

  private async compute(): Promise<JobOutcome> {
    const { host, claim } = this;
    try {
      await this.persist(() => pinNamedModels(host.store, claim.job));
      const input = await this.persist(() => host.attempts.inputFor(claim));
      const output = await host.pool.use(this.id, this.stopper.signal, (child) => this.runIn(child, input));
      return toOutcome(claim.job.plan, output);
    } catch (error) {
      if (!this.offer || !(error instanceof Overdue || isFault(error, 'deadline-exceeded'))) throw error;
      this.outbox.add({
        kind: 'warning',
        message: 'the job was stopped at its time limit; its best model so far is kept',
      });
      return { artifact: this.offer };
    } finally {
      this.computing = false;
      host.pool.forget(this.id);
      void host.lookForWork();
    }
  }

  private async runIn(child: WorkProcess, input: unknown): Promise<unknown> {
    const { host, claim } = this;
    const { plan, timeLimitSeconds } = claim.job;
    this.clock.setRunning(true);
    const limitSeconds = timeLimitSeconds ?? limitOf('max-job-seconds');
    const allowedMs = Math.max(0, limitSeconds - claim.usedSeconds) * 1000;
    const endTime = (): number => Date.now() + allowedMs - this.clock.elapsedMs;
    const graceSeconds = Math.max(host.graceSeconds, GRACE_SHARE_OF_LIMIT * (timeLimitSeconds ?? 0));
    const command: RoutineCommand = {
      kind: 'routine',
      jobId: this.id,
      routine: plan.routine,
      input: { bytes: encodePlainData(input) },
      seed: plan.seed,
      deadline: timeLimitSeconds === undefined ? Infinity : endTime(),
      runtime: { ...host.runtime, device: plan.device ?? host.runtime.device, threads: this.threads },
      checkpoint: claim.checkpoint,
      returns: plan.produces === 'model' ? 'model' : 'value',
      slots: host.slotsFor(this.id),
    };
    const delegation = new Delegation(host, claim, child, this.stopper);
    this.working = { child, delegation };
    const recordStep = host.metrics.stepRecorder(claim.job);
    const receive = (message: FromWork): void => {
      if (message.type === 'abort') delegation.abort(message.requestId);
      else if (message.type === 'event') {
        if (message.event.kind === 'step') recordStep(message.event);
        this.outbox.add(message.event);
      } else if (message.request.kind === 'subtask') delegation.add(message.requestId, message.request.subtask);
      else reply(child, message.requestId, this.answer(message.request));
    };
    try {
      const killTime = (): number => endTime() + graceSeconds * 1000;
      return await killAt(child, killTime, this.overdue(limitSeconds), child.run(command, receive));
    } finally {
      delegation.close();
      this.working = undefined;
    }
  }

  private overdue(limitSeconds: number): Overdue {
    if (this.claim.job.timeLimitSeconds === undefined) {
      return new Overdue(
        'limit-exceeded',
        `the job ran past the limit of ${limitSeconds} s (set by --max-job-seconds)`,
      );
    }
    return new Overdue(
      'deadline-exceeded',
      `time_limit_seconds: the job had no result after ${limitSeconds} s; allow more time`,
    );
  }

  private async answer(request: Exclude<Request, { kind: 'subtask' }>): Promise<unknown> {
    const { store, attempts } = this.host;
    if (request.kind === 'model-blob') return this.persist(() => pinModel(store, this.jobId, request.reference));
    if (request.kind === 'clock') return this.clock.setRunning(request.running);
    if (request.kind === 'offer') {
      this.offer = request.artifact;
      return this.persist(() => attempts.saveOffer(this.claim, request.artifact));
    }
    // A resumed attempt will not repeat the events from before its checkpoint.
    await this.outbox.flush();
    return this.persist(() => attempts.saveCheckpoint(this.claim, request.blob));
  }

  private persist<Result>(action: () => Promise<Result>): Promise<Result> {
    return this.host.persistence.retry(action, this.stopper.signal);
  }
}

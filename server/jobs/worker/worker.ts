import type { Registry } from 'prom-client';
import { MACHINE } from '../../process/machine.js';
import { type Claimant, type HeldAttempt, StaleAttempt } from '../../store/job-attempts.js';
import { REVOKED_TOPIC } from '../../store/job-records.js';
import { newId } from '../../store/names.js';
import { type WorkerRecord, WorkerStore } from '../../store/workers.js';
import { WorkerMetrics } from '../job-metrics.js';
import { Repeater } from '../repeater.js';
import { slotsForJob } from './capacity.js';
import { HandOver, type Host, type Run } from './host.js';
import { JobRun } from './job-run.js';
import { Liveness } from './liveness.js';
import { SubtaskRun } from './subtask-run.js';

const HEARTBEAT_MS = 1000;
/** Fractions of a GPU add up with rounding errors. */
const GPU_TOLERANCE = 1e-6;

export interface WorkerOptions {
  slots: number;
  gpus: number;
  /** Runs only the jobs submitted through this process, and no other worker runs those. */
  ownJobsOnly: boolean;
  leaseSeconds: number;
}

const keyOf = ({ id, attempt }: { id: string; attempt: number }): string => `${id} ${attempt}`;

/** Claims jobs and subtasks for as long as it has slots, and frees the work of workers that have died. */
export class Worker {
  readonly id = newId();
  private readonly host: Host;
  private readonly claimant: Claimant;
  private readonly workers: WorkerStore;
  private readonly liveness: Liveness;
  private readonly runs = new Set<Run>();
  private readonly claiming: Repeater;
  private readonly heartbeat: Repeater;
  private readonly revoking: Repeater;
  private readonly stopListening: () => void;
  private readonly waitingForSlot: (() => void)[] = [];
  private readonly wanted = new Set<string>();
  private peers: WorkerRecord[] = [];
  private unaccounted = new Set<string>();
  private beats = 0;
  private open = false;

  constructor(
    parts: Omit<Host, 'metrics' | 'lookForWork' | 'relayTo' | 'slotsFor'>,
    private readonly options: WorkerOptions,
    registry: Registry,
  ) {
    const { store, persistence, pool } = parts;
    const { slots, gpus, ownJobsOnly, leaseSeconds } = options;
    this.host = {
      ...parts,
      metrics: new WorkerMetrics(registry, () => ({ slots, busySlots: slots - this.freeSlots, processes: pool.size })),
      lookForWork: () => this.claiming.ask(),
      relayTo: ({ id, jobId }) =>
        this.jobRuns.map((run) => (run.id === jobId ? run.relayFor(id) : undefined)).find(Boolean),
      slotsFor: (jobId) => this.slotsFor(jobId),
    };
    this.claimant = { workerId: this.id, hasGpu: gpus > 0, ownJobsOnly };
    this.workers = new WorkerStore(store.database);
    this.liveness = new Liveness((leaseSeconds * 1000) / HEARTBEAT_MS);
    const claimWork = (): Promise<void> => this.claimWork();
    this.claiming = new Repeater(() => persistence.attempt(claimWork), store.database.pollMs, persistence.report);
    this.heartbeat = new Repeater(() => this.beat(), HEARTBEAT_MS, persistence.report);
    this.revoking = new Repeater(() => this.stopRevoked(), HEARTBEAT_MS / 2, persistence.report);
    this.stopListening = store.database.signals.on(REVOKED_TOPIC, () => void this.revoking.ask());
  }

  async start(): Promise<void> {
    await this.heartbeat.ask();
    this.open = true;
    this.host.queue.deliverTo({
      hasGpu: this.claimant.hasGpu,
      isFree: () => this.freeSlots > 0,
      whenFree: () =>
        this.freeSlots > 0 ? Promise.resolve() : new Promise((resolve) => this.waitingForSlot.push(resolve)),
      look: () => this.claiming.ask(),
    });
    void this.host.lookForWork();
  }

  /** A caller of this process is waiting for the job. */
  want(jobId: string): void {
    if (this.options.ownJobsOnly) this.wanted.add(jobId);
    void this.host.lookForWork();
  }

  get ownJobsOnly(): boolean {
    return this.options.ownJobsOnly;
  }

  /** Hands everything that is running back to the queue, where it resumes from its checkpoint. */
  async close(): Promise<void> {
    this.open = false;
    this.stopListening();
    await Promise.all([this.claiming.stop(), this.heartbeat.stop(), this.revoking.stop()]);
    for (const run of this.runs) run.stop(new HandOver());
    await Promise.all([...this.runs].map((run) => run.ended));
    await this.workers.remove(this.id).catch(this.host.persistence.report);
  }

  private get jobRuns(): JobRun[] {
    return [...this.runs].filter((run) => run instanceof JobRun);
  }

  private get freeSlots(): number {
    return [...this.runs].reduce((free, run) => free - run.slots, this.options.slots);
  }

  private usage(): Map<string, number> {
    const usage = new Map<string, number>();
    for (const { jobId, slots } of this.runs) usage.set(jobId, (usage.get(jobId) ?? 0) + slots);
    return usage;
  }

  private slotsFor(jobId: string): number {
    const needsGpu = this.jobRuns.some((run) => run.id === jobId && run.needsGpu);
    const helps = (peer: WorkerRecord): boolean => !peer.ownJobsOnly && (peer.hasGpu || !needsGpu);
    const helpers = this.options.ownJobsOnly ? [] : this.peers.filter(helps);
    return slotsForJob(jobId, [{ slots: this.options.slots, usage: [...this.usage()] }, ...helpers]);
  }

  private async claimWork(): Promise<void> {
    while (this.open && this.freeSlots > 0) {
      const run = (await this.claimJob()) ?? (await this.claimSubtask());
      if (!run) break;
      this.runs.add(run);
      void run.ended.then(() => {
        this.runs.delete(run);
        if (run instanceof JobRun) void this.host.lookForWork();
      });
    }
    if (this.freeSlots > 0) for (const wake of this.waitingForSlot.splice(0)) wake();
  }

  /** Jobs come before subtasks, so a long study cannot keep a new job waiting, but never outnumber the slots. */
  private async claimJob(): Promise<Run | undefined> {
    if (this.jobRuns.length >= this.options.slots) return undefined;
    const claim = await this.host.attempts.claim(this.claimant);
    if (!claim) return undefined;
    this.host.queue.withdraw(claim);
    return new JobRun(this.host, claim, this.jobRuns.length > 0 ? 1 : Math.max(1, this.freeSlots));
  }

  private async claimSubtask(): Promise<Run | undefined> {
    const { subtasks } = this.host;
    const waiting = await subtasks.waitingJobs(this.claimant);
    const usage = this.usage();
    const heldBy = (jobId: string): number => usage.get(jobId) ?? 0;
    for (const jobId of waiting.sort((a, b) => heldBy(a) - heldBy(b))) {
      const { freeSlots } = this;
      if (freeSlots < 1) break;
      const busyGpus = [...this.runs].reduce((sum, run) => sum + run.gpus, 0);
      // A subtask that asks for more than there is runs with less, or its job would wait for ever.
      const claim = await subtasks.claim(jobId, this.id, {
        threads: heldBy(jobId) === 0 ? undefined : freeSlots,
        gpus:
          busyGpus === 0 && this.claimant.hasGpu
            ? undefined
            : Math.max(0, this.options.gpus - busyGpus) + GPU_TOLERANCE,
      });
      if (!claim) continue;
      return new SubtaskRun(this.host, claim, Math.min(claim.threads, freeSlots));
    }
    return undefined;
  }

  private async stopRevoked(): Promise<void> {
    const runs = [...this.runs];
    if (runs.length === 0) return;
    const { attempts, subtasks } = this.host;
    const held = new Set([...(await attempts.running(this.id)), ...(await subtasks.running(this.id))].map(keyOf));
    for (const run of runs) if (!held.has(keyOf(run))) run.stop(new StaleAttempt());
  }

  private async beat(): Promise<void> {
    const { hasGpu, ownJobsOnly } = this.claimant;
    const description = { machine: MACHINE, pid: process.pid, slots: this.options.slots, hasGpu, ownJobsOnly };
    await this.workers.beat({ id: this.id, beat: ++this.beats, ...description, usage: [...this.usage()] });
    await this.releaseAbandoned();
    await this.reserveWanted();
    for (const run of this.jobRuns) {
      run.announceSlots();
      await this.host.attempts.recordUsedSeconds(run, run.usedSeconds);
    }
  }

  private async reserveWanted(): Promise<void> {
    // Read first: a job that is added during the query is not in its answer.
    const ids = [...this.wanted];
    const unfinished = ids.length > 0 ? await this.host.jobs.unfinished() : undefined;
    for (const id of ids) if (!unfinished?.has(id)) this.wanted.delete(id);
    if (this.peers.every(({ ownJobsOnly }) => ownJobsOnly)) await this.host.attempts.reserve([...this.wanted], this.id);
  }

  private async releaseAbandoned(): Promise<void> {
    const { attempts, subtasks, metrics, log, persistence, queue } = this.host;
    // Read before the workers, each of which is listed before it claims anything.
    const held = [
      ...(await attempts.running()).map((row) => ({ row, store: attempts })),
      ...(await subtasks.running()).map((row) => ({ row, store: subtasks })),
    ];
    const others = (await this.workers.list()).filter(({ id }) => id !== this.id);
    const dead = this.liveness.findDead(others);
    for (const { id, machine, pid } of dead) {
      log.info({ workerId: id, machine, workerPid: pid }, 'a worker has died');
      await this.workers.remove(id);
    }
    this.peers = others.filter((worker) => !dead.includes(worker));
    const isAbandoned = this.abandonmentTest(held.map(({ row }) => row));
    for (const { row, store } of held.filter(({ row }) => isAbandoned(row))) {
      await store.release(row, 'its worker stopped').then(() => metrics.lostAttempts.inc(), persistence.report);
      queue.send({ id: row.id, needsGpu: row.needs_gpu === 1 });
    }
  }

  /** A claim of ours can commit with its answer lost. It counts as that once no run has had it for two heartbeats. */
  private abandonmentTest(held: HeldAttempt[]): (row: HeldAttempt) => boolean {
    const running = new Set([...this.runs].map(keyOf));
    const before = this.unaccounted;
    const now = new Set(held.filter((row) => row.worker_id === this.id && !running.has(keyOf(row))).map(keyOf));
    this.unaccounted = now;
    return (row) =>
      row.worker_id === this.id
        ? now.has(keyOf(row)) && before.has(keyOf(row))
        : !this.peers.some(({ id }) => id === row.worker_id);
  }
}

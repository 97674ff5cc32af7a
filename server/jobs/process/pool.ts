import { FitserveError, limitOf } from '../../../models/index.js';
import type { Logger } from '../../telemetry/log.js';
import type { ProcessSettings } from './messages.js';
import { WorkProcess } from './work-process.js';

const MIB = 2 ** 20;
const IDLE_MS = 120_000;
/** Native libraries seldom give memory back, so a process that has grown past these is replaced. */
const MOST_BYTES_BETWEEN_JOBS = 200 * MIB;
const MOST_BYTES_BETWEEN_SUBTASKS = 1024 * MIB;

/** Keeps work processes warm between commands. It sets no bound on their number: its callers do. */
export class ProcessPool {
  private readonly all = new Set<WorkProcess>();
  private readonly idle = new Map<WorkProcess, NodeJS.Timeout>();
  private closed = false;

  constructor(
    private readonly settings: ProcessSettings,
    private readonly niceness: number,
    private readonly log: Logger,
  ) {}

  get size(): number {
    return this.all.size;
  }

  /** Starts a process ahead of need, unless one is idle. */
  warm(): void {
    if (this.idle.size === 0 && !this.closed) this.rest(this.spawn());
  }

  /** Lends a ready process, by preference one that holds the job's data. Aborting `signal` kills it. */
  async use<Result>(
    jobId: string | undefined,
    signal: AbortSignal,
    work: (child: WorkProcess) => Promise<Result>,
  ): Promise<Result> {
    signal.throwIfAborted();
    if (this.closed) throw new FitserveError('unavailable', 'the server is shutting down');
    const child = this.takeIdle(jobId) ?? this.spawn();
    const kill = (): void => child.kill(signal.reason);
    signal.addEventListener('abort', kill);
    try {
      await child.ready;
      return await work(child);
    } finally {
      signal.removeEventListener('abort', kill);
      const most = Math.min(MOST_BYTES_BETWEEN_SUBTASKS, limitOf('max-job-memory-bytes') / 2);
      if (child.residentBytes - child.cachedBytes > most) child.kill();
      if (child.alive) this.rest(child);
    }
  }

  /** Frees the memory that a finished job, or with no id an upload, left in idle processes. */
  forget(jobId?: string): void {
    for (const child of this.idle.keys()) {
      if (child.lastJobId === jobId && child.residentBytes > MOST_BYTES_BETWEEN_JOBS) child.kill();
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const child of this.all) child.kill();
    await Promise.all([...this.all].map((child) => child.exited));
  }

  private spawn(): WorkProcess {
    const child = new WorkProcess(this.settings, this.niceness, this.log);
    this.all.add(child);
    void child.exited.then(() => {
      this.all.delete(child);
      this.wake(child);
    });
    return child;
  }

  private rest(child: WorkProcess): void {
    this.idle.set(child, setTimeout(() => child.kill(), IDLE_MS).unref());
  }

  private wake(child: WorkProcess): void {
    clearTimeout(this.idle.get(child));
    this.idle.delete(child);
  }

  private takeIdle(jobId?: string): WorkProcess | undefined {
    // The most recently used, so that the spare ones time out.
    const idle = [...this.idle.keys()].filter(({ alive }) => alive).reverse();
    const child =
      idle.find(({ lastJobId }) => lastJobId === jobId) ??
      idle.find(({ residentBytes }) => residentBytes <= MOST_BYTES_BETWEEN_JOBS);
    if (child) this.wake(child);
    // A process too large to reuse makes way for the one about to start.
    else idle.at(-1)?.kill();
    return child;
  }
}

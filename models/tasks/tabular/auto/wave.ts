import { type Shared, secondsLeft, shouldStop, type WorkEvent } from '../../../core/context.js';
import type { FitContext } from '../../../core/estimator.js';
import { deriveSeed } from '../../../support/random.js';
import { ALL_ROWS, type FoldedData, type FoldResult, foldRoutine } from './fold.js';
import type { Planned } from './member.js';

/** Members that run side by side, in order, and aim to end by `deadline`. */
export interface Wave {
  members: Planned[];
  deadline: number;
}

export interface WaveHost {
  /** The numbers of the folds that a member runs on. */
  foldsOf(planned: Planned): number[];
  dataOf(planned: Planned): Promise<Shared<FoldedData>>;
  /** Whether there is a model to return yet. */
  hasMember(): boolean;
  finished(planned: Planned, results: FoldResult[]): Promise<void>;
  failed(planned: Planned, error: unknown): void;
  skipped(planned: Planned): void;
}

interface Run {
  planned: Planned;
  folds: number[];
  started: number;
  results: FoldResult[];
  done: number;
  failed: boolean;
}

/** A fold may take this many times its share of the wave, since most stop early and the guesses are rough. */
const GENEROSITY = 3;
/** The share of the later stages' time that a wave may run into. */
const OVERRUN = 0.3;
/** A fold may have to wait for a new process and for its data. */
const START_UP_SECONDS = 1.5;
/** Only a fold that runs this long has its steps streamed. */
const QUIET_MS = 2_000;

/** Keeps every slot busy with the folds of a wave's members. The context's deadline bounds them all. */
export class WaveRunner {
  private readonly queue: Run[];
  /** When the last fold must end, so that later stages keep most of their time. */
  private readonly limit: { deadline: number };

  constructor(
    private readonly wave: Wave,
    private readonly host: WaveHost,
    private readonly context: FitContext,
  ) {
    const later = context.deadline === Infinity ? 0 : context.deadline - wave.deadline;
    this.limit = { deadline: wave.deadline + OVERRUN * later };
    this.queue = wave.members.map((planned) => ({
      planned,
      folds: host.foldsOf(planned),
      started: 0,
      results: [],
      done: 0,
      failed: false,
    }));
  }

  async run(): Promise<void> {
    const running = new Set<Promise<void>>();
    for (;;) {
      const run = running.size < this.slots() ? this.next(running.size) : undefined;
      if (run) {
        const task: Promise<void> = this.runFold(run).finally(() => running.delete(task));
        // A failure reaches the caller through the race below; the others must not go unhandled meanwhile.
        task.catch(() => {});
        running.add(task);
      } else if (running.size > 0) await Promise.race(running);
      else return;
    }
  }

  private slots(): number {
    return Math.max(1, this.context.subtasks.slots());
  }

  /** The time that a run's remaining folds need is this many times that of one. */
  private turnsLeft({ folds, started }: Run): number {
    return Math.ceil((folds.length - started) / this.slots());
  }

  private worthStarting(run: Run): boolean {
    if (shouldStop(this.context)) return false;
    if (run.planned.requested) return true;
    const needed = run.planned.seconds * this.turnsLeft(run);
    return needed < secondsLeft(this.limit) && needed < 2 * secondsLeft(this.wave);
  }

  /** A member that has begun is always finished, and the first always begins. */
  private next(busy: number): Run | undefined {
    while (this.queue.length > 0) {
      const [run] = this.queue;
      const open = !run.failed && run.started < run.folds.length;
      if (open && (run.started > 0 || (busy === 0 && !this.host.hasMember()) || this.worthStarting(run))) return run;
      if (open && busy > 0 && !this.host.hasMember()) return undefined;
      if (open) this.host.skipped(run.planned);
      this.queue.shift();
    }
    return undefined;
  }

  private allowedSeconds(run: Run): number {
    const work = this.queue.reduce(
      (sum, { planned, folds, started }) => sum + planned.seconds * (folds.length - started),
      0,
    );
    const share = (secondsLeft(this.wave) * this.slots() * run.planned.seconds) / work;
    const limit = this.host.hasMember() && !run.planned.requested ? this.limit : this.context;
    return Math.min(
      secondsLeft(limit) / this.turnsLeft(run),
      START_UP_SECONDS + Math.max(GENEROSITY * share, 1.5 * run.planned.seconds),
    );
  }

  private async runFold(run: Run): Promise<void> {
    const { context, host } = this;
    const { name, estimator, hyperparameters } = run.planned;
    const start = Date.now();
    const deadline = start + 1000 * this.allowedSeconds(run);
    const place = run.started++;
    const fold = run.folds[place];
    const key = `${name}/${fold === ALL_ROWS ? 'all' : fold}`;
    const onEvent = (event: WorkEvent): void => {
      if (event.kind === 'warning' && place === 0) context.emit({ ...event, message: `${name}: ${event.message}` });
      if (event.kind === 'step' && Date.now() - start > QUIET_MS)
        context.emit({ ...event, source: key, progress: undefined });
    };
    try {
      const keep = fold <= 0 || !run.folds.includes(ALL_ROWS);
      const input = {
        data: await host.dataOf(run.planned),
        candidate: { name, estimator, hyperparameters },
        fold,
        keep,
        callbacks: context.callbacks,
      };
      run.results[place] = await context.subtasks.run(foldRoutine, input, {
        key,
        deadline,
        seed: deriveSeed(context.seed, key),
        onEvent,
      });
    } catch (error) {
      if (!run.failed) host.failed(run.planned, error);
      run.failed = true;
      return;
    }
    if (++run.done === run.folds.length) await host.finished(run.planned, run.results);
  }
}

import type { MemberFit, Plan } from '../../../automl/runner.js';
import type { Budget } from '../../../core/budget.js';
import type { Shared } from '../../../core/context.js';
import type { FitContext } from '../../../core/estimator.js';
import { ALL_ROWS, type FoldedData, type FoldResult, foldRoutine } from './fold.js';
import type { Planned } from './member.js';

export interface StageTime {
  /** The stage aims to end with this. */
  stage: Budget;
  /** All stages must. */
  all: Budget;
}

export interface StageHost {
  /** The numbers of the folds that a member runs on. */
  foldsOf(planned: Planned): number[];
  dataOf(planned: Planned): Promise<Shared<FoldedData>>;
  /** Whether there is a model to return yet. */
  hasMember(): boolean;
  /** Whether a member has already been lost for lack of time. */
  readonly outOfTime?: boolean;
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

/** A fold may take this many times its share of the stage, since most stop early and the estimates are rough. */
const SHARE_MARGIN = 3;
/** And in any case this many times its estimate. */
const ESTIMATE_MARGIN = 1.5;
/** A member may begin if it needs up to this many times what is left of its stage. */
const START_MARGIN = 2;
/** The share of the later stages' time that a stage may run into. */
const OVERRUN = 0.3;
/** A fold may have to wait for a new process and for its data. */
const START_UP_SECONDS = 1.5;
/** Only a fold that runs this long has its steps streamed. */
const QUIET_SECONDS = 2;

/** Hands out the folds of a stage's members in order, and skips the members that there is no time for. */
export class StagePlan implements Plan {
  private readonly queue: Run[];
  /** When the last fold must end, so that later stages keep most of their time. */
  private readonly limit: Budget;

  constructor(
    members: Planned[],
    private readonly time: StageTime,
    private readonly host: StageHost,
    private readonly context: Pick<FitContext, 'subtasks' | 'callbacks'>,
  ) {
    this.limit = time.all.reserve((1 - OVERRUN) * (time.all.secondsLeft - time.stage.secondsLeft));
    this.queue = members.map((planned) => ({
      planned,
      folds: host.foldsOf(planned),
      started: 0,
      results: [],
      done: 0,
      failed: false,
    }));
  }

  next(running: number): MemberFit | undefined {
    for (; this.queue.length > 0; this.queue.shift()) {
      const [run] = this.queue;
      if (run.failed || run.started === run.folds.length) continue;
      const decision = this.decide(run, running);
      if (decision === 'start') return this.nextFold(run);
      if (decision === 'wait') return undefined;
      this.host.skipped(run.planned);
    }
    return undefined;
  }

  private decide(run: Run, running: number): 'start' | 'wait' | 'skip' {
    // Half of a member's folds are of no use.
    if (run.started > 0) return 'start';
    if (this.hasTimeFor(run)) return 'start';
    if (this.host.hasMember()) return 'skip';
    // There is no member yet. This one is needed after all if those under way fail.
    if (running > 0) return 'wait';
    return this.time.all.over && this.host.outOfTime ? 'skip' : 'start';
  }

  private hasTimeFor(run: Run): boolean {
    if (this.time.all.over) return false;
    if (run.planned.requested) return true;
    const needed = run.planned.seconds * this.turnsLeft(run);
    return needed < this.limit.secondsLeft && needed < START_MARGIN * this.time.stage.secondsLeft;
  }

  private get slots(): number {
    return Math.max(1, this.context.subtasks.slots());
  }

  /** The time that a run's remaining folds need is this many times that of one. */
  private turnsLeft({ folds, started }: Run): number {
    return Math.ceil((folds.length - started) / this.slots);
  }

  private budgetOfFold(run: Run): Budget {
    const { seconds, requested } = run.planned;
    const queued = this.queue.reduce(
      (sum, { planned, folds, started }) => sum + planned.seconds * (folds.length - started),
      0,
    );
    const share = (this.time.stage.secondsLeft * this.slots * seconds) / queued;
    const limit = this.host.hasMember() && !requested ? this.limit : this.time.all;
    const ample = START_UP_SECONDS + Math.max(SHARE_MARGIN * share, ESTIMATE_MARGIN * seconds);
    return limit.share(1 / this.turnsLeft(run)).atMost(ample);
  }

  private nextFold(run: Run): MemberFit<FoldResult> {
    const { host } = this;
    const { subtasks, callbacks } = this.context;
    const { name, estimator, hyperparameters } = run.planned;
    const budget = this.budgetOfFold(run);
    const place = run.started++;
    const fold = run.folds[place];
    const key = `${name}/${fold === ALL_ROWS ? 'all' : fold}`;
    const keep = fold <= 0 || !run.folds.includes(ALL_ROWS);
    const input = { candidate: { name, estimator, hyperparameters }, fold, keep, callbacks };
    return {
      member: name,
      label: key,
      key,
      budget,
      quietSeconds: QUIET_SECONDS,
      start: async (options) => subtasks.run(foldRoutine, { ...input, data: await host.dataOf(run.planned) }, options),
      async finished(result) {
        run.results[place] = result;
        if (++run.done === run.folds.length) await host.finished(run.planned, run.results);
      },
      failed(error) {
        if (!run.failed) host.failed(run.planned, error);
        run.failed = true;
      },
    };
  }
}

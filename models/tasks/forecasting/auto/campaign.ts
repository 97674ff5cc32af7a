import { type Candidate, freeName } from '../../../automl/members.js';
import { type MemberFit, Runner, ranOutOfTime } from '../../../automl/runner.js';
import { tuneBestMember } from '../../../automl/tune-stage.js';
import { Budget } from '../../../core/budget.js';
import { type Shared, type SubtaskOptions, warn } from '../../../core/context.js';
import { FitserveError, messageOf } from '../../../support/errors.js';
import type { ForecastFit, ForecastFitContext } from '../forecaster/definition.js';
import type { ForecastProblem } from '../problem.js';
import { backboneRoutine } from './backbone.js';
import type { EnsembleState } from './ensemble.js';
import { fitMember, type MemberResult, memberRoutine } from './member.js';
import { type EndedRun, firstRuns, learnsWithTime, nextRun, type Run } from './plan.js';
import { BASELINE, forecasterNamed, isBackbone, type Member } from './portfolio.js';
import { sampleSeries } from './sample.js';
import { ensembleFit, rank, type Standings } from './standings.js';

/** All that has been decided and done: the checkpoint. */
interface Progress {
  /** Every run that was planned, in order. */
  runs: Run[];
  outcomes: EndedRun[];
  results: MemberResult[];
  failures: { name: string; reason: string }[];
}

/** Kept back at the end to collect, weigh and store the members, beyond what that has been seen to take. */
const RESERVE = { seconds: 0.4, share: 0.01 };
/** A member's own clock starts once its worker has, and it is killed only if it overruns that by half. */
const KILL = { workerStartSeconds: 10, overrun: 1.5 };
/** A model with no weight may only be undertrained, so it still gets a slot that nothing else wants. */
const LEAST_WEIGHT = 0.01;
/** The rest of `max_predict_ms` is for the other members, and for error in the timing. */
const BACKBONE_LATENCY_SHARE = 0.75;

/** One run of `auto`: chooses the member to train next, and keeps the ensemble up to date. */
export class Campaign {
  private readonly problem: ForecastProblem;
  private readonly notes: string[];
  private readonly progress: Progress;
  private readonly whole: Budget;
  private readonly runner: Runner<ForecastFit<EnsembleState>>;
  private readonly running = new Set<Run>();
  private standings?: Standings;
  private shared?: Promise<Shared<ForecastProblem>>;

  constructor(
    candidates: Member[],
    given: ForecastProblem,
    private readonly context: ForecastFitContext<EnsembleState>,
    /** The most that forecasting one series may take. */
    private readonly mostSeconds = Infinity,
  ) {
    this.whole = new Budget(context);
    ({ problem: this.problem, notes: this.notes } = sampleSeries(given, this.whole.seconds, context.seed));
    // The ensemble is weighed after every member anyway, so every one is offered.
    this.runner = new Runner(context, { offers: {}, progress: () => this.shareDone() });
    this.progress = (context.checkpoints.restored as Progress | undefined) ?? {
      runs: firstRuns(candidates, this.problem, this.whole.secondsLeft, this.runner.slots),
      outcomes: [],
      results: [],
      failures: [],
    };
    if (this.progress.results.length > 0) this.standings = rank(this.progress.results, this.problem, mostSeconds);
  }

  /** Until the last member must have returned. */
  private get budget(): Budget {
    return this.whole.reserve(RESERVE.seconds + RESERVE.share * this.whole.seconds + this.runner.closingSeconds);
  }

  /** Under a time limit, offers seasonal naive before anything slow begins, whether or not it is a member. */
  async offerBaseline(): Promise<void> {
    if (!this.whole.limited || this.standings) return;
    const planned = this.waiting().find(({ estimator }) => estimator === BASELINE.estimator);
    if (planned) await this.runner.run({ next: () => (this.isOpen(planned) ? this.begin(planned) : undefined) });
    else await this.context.offer(await this.baseline());
  }

  /** Runs what is planned. With `deepen`, longer runs follow for as long as they pay and there is time. */
  run(deepen: boolean): Promise<void> {
    const next = (): MemberFit | undefined => {
      const run = this.budget.over ? undefined : this.choose(deepen);
      return run && this.begin(run);
    };
    return this.runner.run({ next });
  }

  /** Searches the hyperparameters of the best member, and plans a run of the winner. */
  async tune(trials: number): Promise<void> {
    const { runs } = this.progress;
    const ranking = (this.standings?.members ?? [])
      .filter(({ candidate }) => !isBackbone(candidate))
      .map(({ candidate }) => ({ ...candidate, requested: true }));
    if (ranking.some(({ name }) => runs.some((run) => run.name === `${name}-tuned`))) return;
    const validated = this.problem.validation?.windows.some((count) => count > 0) ? ranking : [];
    const heldOut: ForecastProblem = { ...this.problem, latest: undefined };
    const tuned = await tuneBestMember(validated, heldOut, trials, this.budget.narrow(this.context));
    if (!tuned) return;
    runs.push({ ...tuned, family: tuned.name, seconds: this.budget.share(learnsWithTime(tuned) ? 1 : 0.5).seconds });
  }

  async result(): Promise<ForecastFit<EnsembleState>> {
    if (this.standings) return this.fitOf(this.standings);
    const reasons = this.progress.failures.map(({ name, reason }) => `${name}: ${reason}`);
    if (!this.whole.limited && reasons.length === this.progress.runs.length) {
      throw new FitserveError('failed-precondition', `every member failed. ${reasons.join('; ')}`);
    }
    warn(this.context, 'no member finished, so seasonal-naive answers');
    return this.baseline();
  }

  private async baseline(): Promise<ForecastFit<EnsembleState>> {
    return this.fitOf(rank([await this.fitInPlace(BASELINE)], this.problem));
  }

  private fitInPlace(candidate: Candidate): Promise<MemberResult> {
    const quiet = { deadline: Infinity, signal: undefined, emit: (): void => {}, offer: async (): Promise<void> => {} };
    return fitMember(candidate, this.problem, { ...this.context, ...quiet });
  }

  private fitOf(standings: Standings): ForecastFit<EnsembleState> {
    const failed = this.progress.failures.map(({ name, reason }) => `${name} was left out: ${reason}`);
    const untried = this.waiting().map(({ name }) => `${name} was left out: the time ran out`);
    return ensembleFit(standings, this.problem, [...this.notes, ...failed, ...untried]);
  }

  private waiting(): Run[] {
    const { runs, outcomes, failures } = this.progress;
    const ended = new Set([...outcomes.map(({ run }) => run.name), ...failures.map(({ name }) => name)]);
    return runs.filter(({ name }) => !ended.has(name));
  }

  private isOpen(run: Run): boolean {
    return !this.running.has(run) && this.waiting().includes(run);
  }

  private choose(deepen: boolean): Run | undefined {
    const planned = this.waiting().find((run) => !this.running.has(run));
    if (planned || !deepen || !this.whole.limited) return planned;
    const { outcomes, runs } = this.progress;
    const { secondsLeft } = this.budget;
    // Until every learner has had its first run, there is no telling which deserves the time.
    const running = [...this.running];
    if (running.some((run) => run.name === run.family && learnsWithTime(run) && run.seconds < secondsLeft / 2)) {
      return undefined;
    }
    const longer = nextRun(outcomes, running, (family) => this.weightOf(family), secondsLeft);
    if (!longer) return undefined;
    runs.push({ ...longer, name: freeName(longer.family, runs) });
    return runs.at(-1);
  }

  private weightOf(family: string): number {
    const members = this.standings?.members ?? [];
    const names = this.progress.runs.filter((run) => run.family === family).map(({ name }) => name);
    const own = members.filter(({ candidate }) => names.includes(candidate.name));
    return own.reduce((sum, { weight }) => sum + weight, LEAST_WEIGHT);
  }

  private begin(run: Run): MemberFit<MemberResult> {
    this.running.add(run);
    return {
      member: run.name,
      label: run.name,
      key: `member-${run.name}`,
      budget: this.budget.atMost(KILL.overrun * run.seconds + KILL.workerStartSeconds),
      start: (options) => this.fit(run, options),
      finished: (result) => this.add(run, result),
      failed: (error) => {
        this.running.delete(run);
        const stopped = this.context.signal?.aborted === true;
        this.progress.failures.push({ name: run.name, reason: stopped ? 'it was stopped' : messageOf(error) });
        if (!stopped && !ranOutOfTime(error)) warn(this.context, `member ${run.name} failed: ${messageOf(error)}`);
      },
    };
  }

  private async fit({ seconds, family, standIn, ...candidate }: Run, options: SubtaskOptions): Promise<MemberResult> {
    // It takes less time than the hop to a worker.
    if (candidate.estimator === BASELINE.estimator) return this.fitInPlace(candidate);
    const { subtasks, callbacks } = this.context;
    this.shared ??= subtasks.share(this.problem);
    const problem = await this.shared;
    if (!isBackbone(candidate)) return subtasks.run(memberRoutine, { candidate, seconds, problem, callbacks }, options);
    // Forecasting every series should take no longer than the user was willing to wait for training.
    const limits = { oneSeries: BACKBONE_LATENCY_SHARE * this.mostSeconds, allSeries: this.whole.seconds };
    const candidates = standIn ? [candidate, standIn] : [candidate];
    return subtasks.run(backboneRoutine, { candidates, seconds, limits, problem }, options);
  }

  private async add(run: Run, result: MemberResult): Promise<void> {
    const { runs, results, outcomes } = this.progress;
    const place = ({ candidate }: MemberResult): number => runs.findIndex(({ name }) => name === candidate.name);
    results.push(result);
    // A backbone is weighed against members that have forecast every window.
    if (results.every(({ windows }) => windows)) {
      results.push(await this.fitInPlace({ ...BASELINE, name: freeName(BASELINE.name, runs) }));
    }
    results.sort((a, b) => place(a) - place(b));
    const before = this.standings?.loss ?? Infinity;
    this.standings = rank(results, this.problem, this.mostSeconds);
    outcomes.push({ run, gain: (before - this.standings.loss) / Math.abs(before) || 0 });
    this.running.delete(run);
    const fit = this.fitOf(this.standings);
    const score = fit.summary?.leaderboard?.find(({ name }) => name === result.candidate.name)?.score ?? Number.NaN;
    const metrics = { validation_score: score, ensemble_loss: this.standings.loss };
    this.context.emit({ kind: 'step', step: results.length, metrics, source: run.name, progress: this.shareDone() });
    // At the very end the result itself is about to be stored.
    if (this.budget.over && results.length > 1) return;
    await this.runner.secure(() => fit, this.progress, forecasterNamed(run.estimator).learning !== 'per-series');
  }

  private shareDone(): number {
    return this.whole.limited ? this.whole.shareUsed : 1 - this.waiting().length / this.progress.runs.length;
  }
}

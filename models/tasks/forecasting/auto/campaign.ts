import { type Candidate, freeName } from '../../../automl/members.js';
import { type Shared, secondsLeft, shouldStop, type WorkEvent, warn } from '../../../core/context.js';
import { FitserveError, messageOf } from '../../../support/errors.js';
import { deriveSeed } from '../../../support/random.js';
import type { ForecastFit, ForecastFitContext } from '../forecaster/definition.js';
import type { ForecastProblem } from '../problem.js';
import { type EndedRun, firstRuns, learnsWithTime, nextRun, type Run } from './budget.js';
import type { EnsembleState } from './ensemble.js';
import { fitMember, type MemberResult, memberRoutine } from './member.js';
import { forecasterNamed } from './portfolio.js';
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
const RESERVE_MS = 400;
const RESERVE_SHARE = 0.01;
/** A member's own clock starts once its worker has, and it is killed only if it overruns that by half. */
const WORKER_START_MS = 10_000;
/** A model with no weight may only be undertrained, so it still gets a slot that nothing else wants. */
const LEAST_PROMISE = 0.01;
const BASELINE: Candidate = { name: 'seasonal-naive', estimator: 'seasonal-naive', hyperparameters: {} };

/** One run of `auto`: keeps every slot busy with the member that promises most, and the ensemble up to date. */
export class Campaign {
  private readonly progress: Progress;
  private readonly running = new Map<Run, Promise<void>>();
  private readonly start = Date.now();
  private standings?: Standings;
  private publishing = Promise.resolve();
  private slowestPublishMs = 0;
  private shared?: Promise<Shared<ForecastProblem>>;

  constructor(
    candidates: Candidate[],
    private readonly problem: ForecastProblem,
    private readonly context: ForecastFitContext<EnsembleState>,
  ) {
    this.progress = (context.checkpoints.restored as Progress | undefined) ?? {
      runs: firstRuns(candidates, problem, secondsLeft(context), Math.max(1, context.subtasks.slots())),
      outcomes: [],
      results: [],
      failures: [],
    };
    if (this.progress.results.length > 0) this.standings = rank(this.progress.results, problem);
  }

  /** When the last member must have returned. */
  get deadline(): number {
    const { deadline } = this.context;
    if (deadline === Infinity) return deadline;
    return deadline - RESERVE_MS - RESERVE_SHARE * (deadline - this.start) - 1.5 * this.slowestPublishMs;
  }

  /** The members so far, best first. */
  get ranking(): Candidate[] {
    return this.standings?.members.map(({ candidate }) => candidate) ?? [];
  }

  has(name: string): boolean {
    return this.progress.runs.some((run) => run.name === name);
  }

  /** Plans one more member. */
  add(candidate: Candidate): void {
    const seconds = secondsLeft(this) / (learnsWithTime(candidate) ? 1 : 2);
    this.progress.runs.push({ ...candidate, family: candidate.name, seconds });
  }

  /** Runs what is planned. With `deepen`, longer runs follow for as long as they pay and there is time. */
  async run(deepen: boolean): Promise<void> {
    for (;;) {
      while (this.running.size < Math.max(1, this.context.subtasks.slots())) {
        const run = shouldStop({ ...this.context, deadline: this.deadline }) ? undefined : this.choose(deepen);
        if (!run) break;
        const work = this.attempt(run).finally(() => this.running.delete(run));
        this.running.set(run, work);
      }
      if (this.running.size === 0) return;
      await Promise.race(this.running.values());
    }
  }

  async result(): Promise<ForecastFit<EnsembleState>> {
    if (this.standings) return this.fitOf(this.standings);
    const reasons = this.progress.failures.map(({ name, reason }) => `${name}: ${reason}`);
    if (this.context.deadline === Infinity && reasons.length === this.progress.runs.length) {
      throw new FitserveError('failed-precondition', `every member failed. ${reasons.join('; ')}`);
    }
    warn(this.context, 'no member finished, so seasonal-naive answers');
    const baseline = await fitMember(BASELINE, this.problem, this.inPlace());
    return this.fitOf(rank([baseline], this.problem));
  }

  private inPlace(): Parameters<typeof fitMember>[2] {
    return { ...this.context, deadline: Infinity, signal: undefined, emit: () => {}, offer: async () => {} };
  }

  private fitOf(standings: Standings): ForecastFit<EnsembleState> {
    const notes = this.progress.failures.map(({ name, reason }) => `${name} was left out: ${reason}`);
    const untried = this.waiting().map(({ name }) => `${name} was left out: the time ran out`);
    return ensembleFit(standings, this.problem, [...notes, ...untried]);
  }

  private waiting(): Run[] {
    const { runs, outcomes, failures } = this.progress;
    const ended = new Set([...outcomes.map(({ run }) => run.name), ...failures.map(({ name }) => name)]);
    return runs.filter(({ name }) => !ended.has(name));
  }

  private choose(deepen: boolean): Run | undefined {
    const planned = this.waiting().find((run) => !this.running.has(run));
    if (planned || !deepen || this.deadline === Infinity) return planned;
    const { outcomes, runs } = this.progress;
    // Until every learner has had its first run, there is no telling which deserves the time.
    const running = [...this.running.keys()];
    if (running.some((run) => run.name === run.family && learnsWithTime(run) && run.seconds < secondsLeft(this) / 2)) {
      return undefined;
    }
    const longer = nextRun(outcomes, running, (family) => this.promiseOf(family), secondsLeft(this));
    if (!longer) return undefined;
    runs.push({ ...longer, name: freeName(longer.family, runs) });
    return runs.at(-1);
  }

  private promiseOf(family: string): number {
    const members = this.standings?.members ?? [];
    const names = this.progress.runs.filter((run) => run.family === family).map(({ name }) => name);
    const own = members.filter(({ candidate }) => names.includes(candidate.name));
    return own.reduce((sum, { weight }) => sum + weight, LEAST_PROMISE);
  }

  private async fit(run: Run): Promise<MemberResult> {
    const { seconds, family, ...candidate } = run;
    // It takes less time than the hop to a worker, and so there is a model to offer at once.
    if (run.estimator === BASELINE.estimator) return fitMember(candidate, this.problem, this.inPlace());
    const { subtasks, seed, signal, callbacks } = this.context;
    this.shared ??= subtasks.share(this.problem);
    const input = { candidate, seconds, problem: await this.shared, callbacks };
    const onEvent = (event: WorkEvent): void => {
      if (event.kind === 'step') this.context.emit({ ...event, source: run.name, progress: this.share() });
    };
    const deadline = Math.min(this.deadline, Date.now() + 1500 * seconds + WORKER_START_MS);
    const options = { key: `member-${run.name}`, seed: deriveSeed(seed, run.name), deadline, signal, onEvent };
    return subtasks.run(memberRoutine, input, options);
  }

  private async attempt(run: Run): Promise<void> {
    let result: MemberResult;
    try {
      result = await this.fit(run);
    } catch (error) {
      if (this.context.signal?.aborted) return;
      this.progress.failures.push({ name: run.name, reason: messageOf(error) });
      const ranOut = error instanceof FitserveError && error.kind === 'deadline-exceeded';
      if (!ranOut) warn(this.context, `member ${run.name} failed: ${messageOf(error)}`);
      return;
    }
    this.publishing = this.publishing.then(() => this.publish(run, result));
    await this.publishing;
  }

  private async publish(run: Run, result: MemberResult): Promise<void> {
    const start = Date.now();
    const { runs, results, outcomes } = this.progress;
    const place = ({ candidate }: MemberResult): number => runs.findIndex(({ name }) => name === candidate.name);
    results.push(result);
    results.sort((a, b) => place(a) - place(b));
    const before = this.standings?.loss ?? Infinity;
    this.standings = rank(results, this.problem);
    outcomes.push({ run, gain: (before - this.standings.loss) / Math.abs(before) || 0 });
    const fit = this.fitOf(this.standings);
    const score = fit.summary?.leaderboard?.find(({ name }) => name === run.name)?.score ?? Number.NaN;
    const metrics = { validation_score: score, ensemble_loss: this.standings.loss };
    this.context.emit({ kind: 'step', step: results.length, metrics, source: run.name, progress: this.share() });
    // At the very end the result itself is about to be stored.
    if (Date.now() < this.deadline) {
      await this.context.offer(fit);
      const cheapToRedo = forecasterNamed(run.estimator).learning === 'per-series' && !this.context.checkpoints.due();
      if (!cheapToRedo) await this.context.checkpoints.save(this.progress);
    }
    this.slowestPublishMs = Math.max(this.slowestPublishMs, Date.now() - start);
  }

  /** The share of the work that is done. */
  private share(): number {
    const { deadline } = this.context;
    if (deadline === Infinity) return 1 - this.waiting().length / this.progress.runs.length;
    return Math.min(1, (Date.now() - this.start) / (deadline - this.start));
  }
}

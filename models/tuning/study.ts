import { FitserveError, quote } from '../support/errors.js';
import { deriveSeed, Random } from '../support/random.js';
import type { StudyDefinition } from './definition.js';
import type { Measurement, StudyChange, StudyEntry, StudySummary } from './journal.js';
import type { Plan, Verdict } from './schedulers/scheduler.js';
import { createSearcher } from './searchers/index.js';
import type { Searcher, Suggestion } from './searchers/searcher.js';
import { StudyState } from './study-state.js';
import type { Metrics, Trial, TrialState } from './trial.js';

/** With no limit on failures, a study that has never had a score gives up after this many. */
const HOPELESS_FAILURES = 10;

/** Makes a study's decisions, and writes each as entries. The same entries and seed lead to the same decisions. */
export class Study extends StudyState {
  private readonly unsaved: StudyEntry[] = [];
  private searcher?: { definition: StudyDefinition; searcher: Searcher };
  private prepared?: { trial: number; definition: StudyDefinition; suggestion?: Suggestion };

  static create(definition: StudyDefinition): Study {
    const study = new Study(definition);
    study.define(definition);
    return study;
  }

  static restore(entries: readonly StudyEntry[]): Study {
    const first = entries[0];
    if (first?.kind !== 'define') throw new FitserveError('corrupt-data', 'the stored study has no definition');
    const study = new Study(first.definition);
    for (const entry of entries) study.apply(entry);
    return study;
  }

  private record(entry: StudyEntry): void {
    this.apply(entry);
    this.unsaved.push(entry);
  }

  /** The trials that have started, been scored or changed state since the last change was taken. */
  changedTrials(): Trial[] {
    const numbers = this.unsaved.flatMap((entry) =>
      'trial' in entry && entry.kind !== 'progress' ? [entry.trial] : [],
    );
    return [...new Set(numbers)].map((number) => this.trials[number]);
  }

  get hasChanged(): boolean {
    return this.unsaved.length > 0;
  }

  summary(): StudySummary {
    const { objective, maximize, searcher, scheduler, trials: trialLimit, deadline } = this.definition;
    const settings = { objective, maximize, searcher, scheduler, trialLimit, deadline };
    const finished = this.running.size === 0 && this.plan(-Infinity) === undefined;
    const summary = { ...settings, counts: { ...this.counts }, finished, failure: this.failure() };
    if (this.best?.score === undefined) return summary;
    const { number, score, parameters } = this.best;
    return { ...summary, best: { number, score, parameters } };
  }

  takeChange(): StudyChange {
    return { entries: this.unsaved.splice(0), summary: this.summary() };
  }

  define(definition: StudyDefinition): void {
    this.record({ kind: 'define', definition });
  }

  close(): void {
    if (!this.closed) this.record({ kind: 'close' });
  }

  /** Says why, once too many trials have failed. */
  failure(): string | undefined {
    const { maxFailures } = this.definition;
    const { failed } = this.thisRun;
    const hopeless = failed >= HOPELESS_FAILURES && failed === this.thisRun.fresh - this.running.size && !this.best;
    if (maxFailures === undefined ? !hopeless : failed <= maxFailures) return undefined;
    const rule = hopeless ? 'and none has given a score' : `which is more than search.max_failures (${maxFailures})`;
    const last = this.trials.findLast(({ state }) => state === 'failed');
    return `${failed} ${failed === 1 ? 'trial' : 'trials'} failed, ${rule}; trial ${last?.number}: ${last?.error}`;
  }

  /** The resource at which a trial is next judged, or else its whole budget. */
  milestone(trial: Trial): number {
    const rung = Math.max(this.scheduler.nextRung(trial), Math.floor(trial.resource) + 1);
    return Math.min(rung, this.definition.maxResource ?? Infinity);
  }

  private plan(now: number): Plan | undefined {
    if (now >= (this.definition.deadline ?? Infinity) || this.failure()) return undefined;
    const mayStart = !this.closed && this.trials.length < this.definition.trials;
    return this.scheduler.plan(mayStart, this.randomFor('scheduler'));
  }

  private hasRoom(): boolean {
    return this.running.size < (this.definition.parallelTrials ?? Infinity);
  }

  /** Does the slow part of the next `ask` in advance, and changes nothing. */
  async prepare(now: number, request?: string): Promise<void> {
    const plan = this.hasRoom() && !(request && this.requests.has(request)) ? this.plan(now) : undefined;
    if (plan?.kind === 'start' && !plan.point) await this.nextSuggestion();
  }

  private async nextSuggestion(): Promise<Suggestion | undefined> {
    const { definition, trials } = this;
    if (this.prepared?.trial !== trials.length || this.prepared.definition !== definition) {
      this.prepared = { trial: trials.length, definition, suggestion: await this.suggest() };
    }
    return this.prepared.suggestion;
  }

  /**
   * The next trial to run, new or resumed; `wait` when that depends on trials that are still running. Only one call
   * may be under way at a time. A repeat of `request` gets the same trial.
   */
  async ask(now: number, request?: string): Promise<Trial | 'wait' | 'finished'> {
    const repeated = request && this.requests.get(request);
    if (repeated) return repeated;
    while (this.hasRoom()) {
      const plan = this.plan(now);
      if (!plan) break;
      if (plan.kind === 'resume') {
        this.record({ kind: 'resume', trial: plan.trial.number, request, time: now });
        return plan.trial;
      }
      for (const trial of plan.stop ?? []) this.end(trial, 'stopped');
      if (plan.kind === 'stop') continue;
      const suggestion: Suggestion | undefined = plan.point ? { point: plan.point } : await this.nextSuggestion();
      if (!suggestion) {
        this.close();
        continue;
      }
      const { bracket, inherits } = plan;
      const parameters = suggestion.parameters ?? this.space.decode(suggestion.point);
      const trial = this.trials.length;
      this.record({ kind: 'start', trial, parameters, bracket, inherits, memo: suggestion.memo, request, time: now });
      return this.trials[trial];
    }
    return this.running.size > 0 ? 'wait' : 'finished';
  }

  private randomFor(purpose: string): Random {
    return new Random(deriveSeed(this.definition.seed, purpose, this.trials.length));
  }

  private async suggest(): Promise<Suggestion | undefined> {
    const { definition, space } = this;
    const random = this.randomFor('searcher');
    const given = definition.initialPoints?.[this.thisRun.fresh];
    if (given) {
      const point = space.complete(space.encode(given), random);
      return { point, parameters: { ...space.decode(point), ...given } };
    }
    if (this.searcher?.definition !== definition) {
      this.searcher = { definition, searcher: createSearcher(definition, space) };
    }
    return this.searcher.searcher.suggest(this, random);
  }

  /** Takes a step that has no score, or only a sign of life. */
  progress(trial: Trial, resource: number, metrics: Metrics, now: number): Verdict {
    if (trial.state !== 'running') return trial.state === 'paused' ? 'pause' : 'stop';
    this.record({ kind: 'progress', trial: trial.number, resource, metrics, time: now });
    if (now < (this.definition.deadline ?? Infinity)) return 'continue';
    this.end(trial, 'stopped');
    return 'stop';
  }

  /** Takes a score and says what the trial should do. A step that was taken before changes nothing. */
  report(trial: Trial, measurement: Measurement, now: number, request?: string): Verdict {
    if (request && this.requests.get(request) === trial) return 'pause';
    const { resource, score } = measurement;
    const isRepeat = resource <= trial.resource && (trial.score !== undefined || trial.parent !== undefined);
    if (isRepeat || trial.state !== 'running') return this.progress(trial, resource, {}, now);
    if (!Number.isFinite(score)) {
      this.end(trial, 'failed', this.describeBadScore(score));
      return 'stop';
    }
    const isLast = resource >= (this.definition.maxResource ?? Infinity);
    const atRung = !isLast && resource >= this.scheduler.nextRung(trial);
    const isOver = now >= (this.definition.deadline ?? Infinity);
    const judged = atRung ? this.scheduler.judge(trial, this.lossOf(score)) : 'continue';
    const verdict = isLast || isOver ? 'stop' : judged;
    this.record({ kind: 'measure', trial: trial.number, ...measurement, atRung, time: now });
    if (verdict === 'pause') this.record({ kind: 'settle', trial: trial.number, state: 'paused', request });
    if (verdict === 'stop') this.end(trial, isLast ? 'completed' : 'stopped');
    return verdict;
  }

  /**
   * Takes a worker's final word: a result, an error, or neither to let the latest score stand. Only the first counts,
   * and none does once the trial has failed or the scheduler has stopped or paused it.
   */
  tell(trial: Trial, outcome: { result?: Measurement; error?: string; cutShort?: boolean }, now: number): void {
    if (trial.told || (trial.state !== 'running' && trial.state !== 'completed')) return;
    const { result, cutShort } = outcome;
    const score = result?.score ?? trial.score;
    const isSound = score === undefined ? cutShort : Number.isFinite(score);
    const error = outcome.error ?? (isSound ? undefined : this.describeBadScore(score));
    if (result && error === undefined) {
      this.record({ kind: 'measure', trial: trial.number, ...result, atRung: false, time: now });
    }
    const state = error !== undefined ? 'failed' : cutShort && trial.state === 'running' ? 'stopped' : 'completed';
    this.record({ kind: 'settle', trial: trial.number, state, error, told: true });
  }

  private describeBadScore(score: number | undefined): string {
    const objective = quote(this.definition.objective);
    return score === undefined ? `it never reported ${objective}` : `${objective} was ${score}`;
  }

  end(trial: Trial, state: Exclude<TrialState, 'running' | 'paused'>, error?: string): void {
    this.record({ kind: 'settle', trial: trial.number, state, error });
  }

  /** The running trials that have been silent for too long. */
  overdue(now: number): Trial[] {
    const longest = 1000 * (this.definition.silenceSeconds ?? Infinity);
    const overdue: Trial[] = [];
    for (const trial of this.running) {
      if (now - trial.heardAt <= longest) break;
      overdue.push(trial);
    }
    return overdue;
  }

  expire(now: number): void {
    const reason = `its worker was silent for ${this.definition.silenceSeconds} s`;
    for (const trial of this.overdue(now)) this.end(trial, 'failed', reason);
  }
}

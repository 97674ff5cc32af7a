import { FitserveError, quote } from '../support/errors.js';
import type { StudyDefinition } from './definition.js';
import type { StudyEntry } from './journal.js';
import { Ranking } from './ranking.js';
import { createScheduler } from './schedulers/index.js';
import type { Scheduler } from './schedulers/scheduler.js';
import type { History } from './searchers/searcher.js';
import { Space } from './space.js';
import type { CurvePoint, Trial, TrialState } from './trial.js';

type Entry<Kind> = Extract<StudyEntry, { kind: Kind }>;

const LONGEST_CURVE = 1_000;

function extendCurve(trial: Trial, point: CurvePoint): void {
  const last = trial.curve.at(-1);
  if (last?.resource === point.resource) {
    Object.assign(last, point, { metrics: { ...last.metrics, ...point.metrics } });
    return;
  }
  if (last && last.resource > point.resource) {
    // Work that was lost and done again must not fold the curve back on itself.
    if (point.score === undefined) return;
    trial.curve = trial.curve.filter(({ resource }) => resource < point.resource);
  }
  if (trial.curve.length >= LONGEST_CURVE) trial.curve = trial.curve.filter((_, i) => i % 2 === 0);
  trial.curve.push(point);
}

/** What a study's entries add up to. Applying one makes no decision, and takes no time to speak of. */
export class StudyState implements History {
  readonly space: Space;
  readonly scheduler: Scheduler;
  readonly trials: Trial[] = [];
  /** The longest silent first. */
  readonly running = new Set<Trial>();
  readonly ranking = new Ranking<Trial>();
  readonly results: Trial[] = [];
  readonly counts: Record<TrialState, number> = { running: 0, paused: 0, completed: 0, stopped: 0, failed: 0 };
  /** The trial that each remembered request was about. */
  readonly requests = new Map<string, Trial>();
  readonly runs = new Set<string | undefined>();
  memo?: number[];
  /** The best measurement of this run whose model was kept. */
  champion?: { trial: Trial; loss: number; model: string };
  closed = false;
  /** Since the latest definition: trials started from nothing, and trials failed. */
  protected thisRun = { fresh: 0, failed: 0 };
  /** By resource, among the trials that went further. */
  private readonly bestLossInPassing = new Map<number, number>();
  private readonly tried = new Set<string>();
  private readonly returned = new Set<Trial>();

  constructor(public definition: StudyDefinition) {
    this.space = new Space(definition.space);
    this.scheduler = createScheduler(definition, this.space);
  }

  /** The trial with the best latest score, of those that are neither running, failed nor outrun. */
  get best(): Trial | undefined {
    const { items } = this.ranking;
    return items.find((trial) => !this.wasOutrun(trial)) ?? items[0];
  }

  /** Whether it was cut short where another did as well and went on. Where losses rise, its early score would win. */
  private wasOutrun({ state, resource, loss }: Trial): boolean {
    return state !== 'completed' && (this.bestLossInPassing.get(resource) ?? Infinity) <= loss;
  }

  hasTried(point: readonly number[]): boolean {
    return this.tried.has(point.join());
  }

  lossOf(score: number): number {
    return this.definition.maximize ? -score : score;
  }

  apply(entry: StudyEntry): void {
    switch (entry.kind) {
      case 'define':
        if (entry.definition.searcher !== this.definition.searcher) this.memo = undefined;
        this.definition = entry.definition;
        this.runs.add(entry.definition.run);
        this.thisRun = { fresh: 0, failed: 0 };
        this.closed = false;
        this.champion = undefined;
        break;
      case 'start':
        this.start(entry);
        break;
      case 'resume':
        this.hear(this.trials[entry.trial], entry.time);
        this.move(this.trials[entry.trial], 'running', entry.request);
        break;
      case 'progress': {
        const { resource, metrics } = entry;
        this.hear(this.trials[entry.trial], entry.time);
        if (Object.keys(metrics).length > 0) extendCurve(this.trials[entry.trial], { resource, metrics });
        break;
      }
      case 'measure':
        this.measure(this.trials[entry.trial], entry);
        break;
      case 'settle':
        Object.assign(this.trials[entry.trial], { error: entry.error, told: entry.told === true });
        this.move(this.trials[entry.trial], entry.state, entry.request);
        break;
      case 'close':
        this.closed = true;
        break;
      default:
        throw new FitserveError('failed-precondition', `a newer release wrote this study: ${quote(entry)}`);
    }
  }

  private start({ parameters, bracket, inherits, memo, request, time }: Entry<'start'>): void {
    const trial: Trial = {
      number: this.trials.length,
      parameters,
      point: this.space.encode(parameters),
      bracket,
      state: 'running',
      resource: 0,
      rung: 0,
      ...inherits,
      loss: Number.NaN,
      metrics: {},
      curve: [],
      rungResults: [],
      seconds: 0,
      heardAt: time,
      told: false,
    };
    this.trials.push(trial);
    this.tried.add(trial.point.join());
    this.running.add(trial);
    this.counts.running++;
    if (!inherits) this.thisRun.fresh++;
    if (request) this.requests.set(request, trial);
    this.memo = memo ?? this.memo;
    this.scheduler.started?.(trial);
  }

  private measure(trial: Trial, entry: Entry<'measure'>): void {
    const { resource, score, metrics, model } = entry;
    const loss = this.lossOf(score);
    const checkpoint = entry.checkpoint ?? trial.checkpoint;
    if (this.isRanked(trial)) this.ranking.remove(trial, trial.loss);
    if (resource > trial.resource && trial.score !== undefined) {
      const earlier = this.bestLossInPassing.get(trial.resource) ?? Infinity;
      this.bestLossInPassing.set(trial.resource, Math.min(earlier, trial.loss));
    }
    Object.assign(trial, { resource, score, loss, metrics, checkpoint });
    this.hear(trial, entry.time);
    if (this.isRanked(trial)) this.ranking.add(trial, loss);
    trial.seconds += entry.seconds ?? 0;
    extendCurve(trial, { resource, score, metrics });
    if (model !== undefined && loss < (this.champion?.loss ?? Infinity)) this.champion = { trial, loss, model };
    if (!entry.atRung) return;
    trial.rung++;
    trial.rungResults.push({ resource, loss, checkpoint });
    this.scheduler.reached?.(trial);
  }

  private hear(trial: Trial, time: number): void {
    trial.heardAt = time;
    if (this.running.delete(trial)) this.running.add(trial);
  }

  private isRanked({ state, score }: Trial): boolean {
    return score !== undefined && state !== 'running' && state !== 'failed';
  }

  private move(trial: Trial, state: TrialState, request?: string): void {
    const before = trial.state;
    if (this.isRanked(trial)) this.ranking.remove(trial, trial.loss);
    trial.state = state;
    if (this.isRanked(trial)) this.ranking.add(trial, trial.loss);
    this.counts[before]--;
    this.counts[state]++;
    if (state === 'failed') this.thisRun.failed++;
    if (state === 'running') this.running.add(trial);
    else this.running.delete(trial);
    if ((state === 'failed' || this.isRanked(trial)) && !this.returned.has(trial)) {
      this.returned.add(trial);
      this.results.push(trial);
    }
    if (request) this.requests.set(request, trial);
    this.scheduler.moved?.(trial, before);
  }
}

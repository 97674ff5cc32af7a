import { Runner, ranOutOfTime } from '../../../automl/runner.js';
import { Budget } from '../../../core/budget.js';
import { type Shared, warn } from '../../../core/context.js';
import type { FitContext } from '../../../core/estimator.js';
import { resolveHyperparameters } from '../../../core/hyperparameters.js';
import type { Fitted } from '../../../core/predictor.js';
import { takeLabels } from '../../../data/feature-matrix.js';
import { type FeatureSamples, takeSamples } from '../../../data/features/pipeline.js';
import { gather, indices } from '../../../math/indices.js';
import { messageOf } from '../../../support/errors.js';
import type { PreparedRows } from '../define.js';
import { totalSeconds } from '../embeddings/column-encoder.js';
import type { Media } from '../embeddings/media.js';
import { gbdt } from '../gbdt.js';
import { outputWidth } from '../goal.js';
import { type Learned, needsValidation } from '../learner.js';
import { findTabularMetric } from '../metrics.js';
import { meetsOptions } from '../options.js';
import { outcomeOf, selectionError } from '../scoring.js';
import { foldSplits, holdoutSplit } from '../splits.js';
import type { Judge } from './blend.js';
import { calibrate, calibrationFor } from './calibration.js';
import { type Stacking, stackedFeatures } from './ensemble.js';
import { ALL_ROWS, type FoldedData, type FoldResult } from './fold.js';
import { cutLuckyFolds } from './lucky-folds.js';
import type { Member, Planned } from './member.js';
import { memberModel } from './member-model.js';
import { type StageHost, StagePlan } from './stage-plan.js';

/** All that a restarted job needs. Folds follow from their count and the seed. */
export interface Progress {
  /** 1 stands for a single set of validation rows. */
  foldCount: number;
  members: Member[];
  /** The stage under way, and its members if they have been planned. */
  stage: number;
  planned?: Planned[];
  /** Those that failed or that there was no time for. */
  leftOut: string[];
  /** Those that there was no time for. It is set, if empty, once time has run short. */
  outOfTime?: string[];
  /** The ensemble's error before the last round of further members; 0 once a round has not helped. */
  errorBeforeRound?: number;
  media?: Media;
  /** The rate for `Costs`, if it was measured. */
  secondsPerUnit?: number;
}

export function newProgress(foldCount: number): Progress {
  return { foldCount, members: [], stage: 0, leftOut: [] };
}

/** An interim model needs a blend of its own, and is only insurance against being killed. */
const OFFERS = { share: 1 / 40 };

function foldData(rows: PreparedRows, foldCount: number, seed: number, fraction?: number): FoldedData {
  const { goal, metric, categorical, columnUses, train, validation, halfLife } = rows;
  const data = { goal, metric, categorical, columnUses, train, validation, halfLife };
  if (validation) return data;
  if (foldCount > 1) {
    const folds = foldSplits(train, foldCount, seed);
    return { ...data, folds: train.times ? folds.reverse() : folds };
  }
  const split = holdoutSplit(goal, train, seed, fraction);
  // As a fold, the newest rows are still there for a refit.
  if (train.times) return { ...data, folds: [split] };
  return { ...data, train: takeSamples(train, split.train), validation: takeSamples(train, split.validation) };
}

/** The members trained so far, on one set of folds. */
export class Campaign implements StageHost {
  readonly data: FoldedData;
  readonly judge: Judge;
  /** For each fold, where its rows lie among the judge's. */
  readonly foldPlaces: Int32Array[];
  /** Why the first member to fail did. */
  failure: unknown;
  /** Makes the model to offer after a new member. Without it nothing is offered or saved. */
  interim?: () => Fitted;
  private readonly runner: Runner<Fitted>;
  private readonly reserveSeconds: number;
  private readonly shared = new Map<string, Promise<Shared<FoldedData>>>();

  constructor(
    private readonly rows: PreparedRows,
    readonly progress: Progress,
    private readonly context: FitContext,
    { validationFraction, reserveSeconds = 0 }: { validationFraction?: number; reserveSeconds?: number } = {},
  ) {
    this.runner = new Runner(context, { offers: OFFERS });
    this.reserveSeconds = reserveSeconds;
    this.data = foldData(rows, progress.foldCount, context.seed, validationFraction);
    const { train, validation, folds } = this.data;
    const held = folds?.map((fold) => fold.validation) ?? [];
    const scored = Int32Array.from(held.flatMap((own) => Array.from(own))).sort();
    const places = new Int32Array(train.labels.length);
    for (const [place, row] of scored.entries()) places[row] = place;
    this.foldPlaces = held.map((own) => gather(places, own));
    const { labels, weights, times } = validation ?? takeLabels(train, scored);
    const forward = folds !== undefined && train.times !== undefined;
    const truth = { labels, weights, times };
    this.judge = { goal: rows.goal, metric: rows.metric, truth, forward };
  }

  /** Fewer than were asked for, if there are too few groups or times. */
  get foldCount(): number {
    return this.data.folds?.length ?? 1;
  }

  get members(): Member[] {
    return this.progress.members;
  }

  /** Until the last member must have returned. */
  get budget(): Budget {
    return new Budget(this.context).reserve(Math.max(this.reserveSeconds, this.runner.closingSeconds));
  }

  /** Whether a member or a stage has been left out for lack of time. */
  get outOfTime(): boolean {
    return this.progress.outOfTime !== undefined;
  }

  /** The rows that no member's first-fold model has learned from. */
  firstFoldRows(): FeatureSamples {
    const { train, validation, folds } = this.data;
    return folds ? takeSamples(train, folds[0].validation) : (validation as FeatureSamples);
  }

  /** Members join in the order of the plan, whichever ends first, so that the result repeats. */
  async run(planned: Planned[], share: number): Promise<void> {
    const seen = new Set([...this.members.map(({ name }) => name), ...this.progress.leftOut]);
    const { goal } = this.data;
    // A model of the members' outputs would not know which way they must move it.
    const suits = (one: Planned): boolean =>
      one.requested || (meetsOptions(one.estimator, goal) && !(one.stacking && goal.monotone));
    const unseen = planned.filter((one) => !seen.has(one.name) && suits(one));
    await this.runFolds(unseen, share, this);
    const place = ({ name }: Member): number => planned.findIndex((one) => one.name === name);
    this.members.sort((a, b) => place(a) - place(b));
  }

  /** Aims to take `share` of the time that is left. */
  runFolds(planned: Planned[], share: number, host: StageHost): Promise<void> {
    const all = this.budget;
    return this.runner.run(new StagePlan(planned, { all, stage: all.share(share) }, host, this.context));
  }

  /** A model that needs no validation rows is served as one fit on all rows, which is quicker and better than a bag. */
  foldsOf({ estimator, hyperparameters }: Planned): number[] {
    const folds = Array.from(indices(this.foldCount));
    const model = memberModel(estimator);
    const own = Object.fromEntries(
      Object.entries(hyperparameters).filter(([name]) => Object.hasOwn(model.hyperparameters, name)),
    );
    const bagged = needsValidation(model, resolveHyperparameters(model.hyperparameters, own), this.data.goal);
    return bagged || !this.data.folds ? folds : [...folds, ALL_ROWS];
  }

  dataOf({ stacking }: Planned): Promise<Shared<FoldedData>> {
    const key = JSON.stringify(stacking ?? null);
    const handle =
      this.shared.get(key) ?? this.context.subtasks.share(stacking ? this.stackedData(stacking) : this.data);
    this.shared.set(key, handle);
    return handle;
  }

  private stackedData(stacking: Stacking): FoldedData {
    const { goal, train } = this.data;
    const outputs = stacking.members.map(
      (name) => (this.members.find((member) => member.name === name) as Member).outputs,
    );
    return { ...this.data, train: { ...train, features: stackedFeatures(goal, stacking, train.features, outputs) } };
  }

  hasMember(): boolean {
    return this.members.length > 0;
  }

  private outOfFold(results: FoldResult[]): Float64Array {
    if (!this.data.folds) return results[0].outputs;
    const width = outputWidth(this.data.goal);
    const outputs = new Float64Array(this.judge.truth.labels.length * width);
    for (const [fold, places] of this.foldPlaces.entries()) {
      const own = results[fold].outputs;
      for (let at = 0; at < own.length; at++) outputs[places[Math.floor(at / width)] * width + (at % width)] = own[at];
    }
    return outputs;
  }

  async finished(planned: Planned, given: FoldResult[]): Promise<void> {
    const { name, estimator, hyperparameters, stacking, requested } = planned;
    const stoppedEarly = estimator === gbdt.name && given.length === this.foldCount;
    const results = stoppedEarly
      ? await cutLuckyFolds(given, stacking ? this.stackedData(stacking) : this.data, this.context.runtime)
      : given;
    const { goal, metric, truth } = this.judge;
    // Under a time order the other folds have only seen older rows.
    const bag = this.judge.forward ? results.slice(0, 1) : results;
    const served = results.length > this.foldCount ? results.slice(-1) : bag;
    const raw = this.outOfFold(results);
    const calibration = calibrationFor(this.judge, raw);
    const outputs = calibrate(calibration, raw);
    const total = (parts: FoldResult[], key: 'fitSeconds' | 'predictSeconds' | 'rowSeconds' | 'rounds'): number =>
      parts.reduce((sum, part) => sum + (part[key] ?? 0), 0);
    this.members.push({
      ...{ name, estimator, hyperparameters, stacking, requested, calibration, outputs },
      ...(this.judge.forward && served === bag && { lacksNewest: true }),
      cutShort: results.some((result) => result.ranOutOfTime),
      models: served.map(({ learned }) => learned as Learned),
      firstFold: results[0].learned as Learned,
      error: selectionError(goal, metric, truth)(outputs),
      fitSeconds: total(results, 'fitSeconds'),
      predictSeconds: total(results, 'predictSeconds'),
      rowSeconds: total(served, 'rowSeconds'),
      ...(memberModel(estimator).readsEmbeddings && { encoderSeconds: totalSeconds(this.rows.encoders, 'rowSeconds') }),
      rounds: total(results, 'rounds') / results.length,
    });
    const score = findTabularMetric(metric).score(outcomeOf(goal, truth, outputs));
    const metrics: Record<string, number> = Number.isFinite(score) ? { validation_score: score } : {};
    this.context.emit({ kind: 'step', step: this.members.length, source: name, metrics });
    // At the very end the result itself is about to be stored.
    if (!this.interim || (this.budget.over && this.members.length > 1)) return;
    await this.runner.secure(this.interim, { ...this.progress, members: [...this.members] });
  }

  failed(planned: Planned, error: unknown): void {
    if (ranOutOfTime(error)) {
      this.skipped(planned);
      return;
    }
    this.failure ??= error;
    this.progress.leftOut.push(planned.name);
    warn(this.context, `left out ${planned.name}, which failed: ${messageOf(error)}`);
  }

  skipped({ name, requested, optional }: Planned): void {
    this.progress.leftOut.push(name);
    if (optional) return;
    this.progress.outOfTime = [...(this.progress.outOfTime ?? []), name];
    if (requested) warn(this.context, `left out ${name}: there was no time for it`);
  }
}

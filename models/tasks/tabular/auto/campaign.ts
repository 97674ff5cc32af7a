import { Runner, ranOutOfTime } from '../../../automl/runner.js';
import { Budget } from '../../../core/budget.js';
import { type Shared, warn } from '../../../core/context.js';
import type { FitContext } from '../../../core/estimator.js';
import { resolveHyperparameters } from '../../../core/hyperparameters.js';
import type { Fitted } from '../../../core/predictor.js';
import { type FeatureSamples, takeSamples } from '../../../data/features/pipeline.js';
import { indices } from '../../../math/indices.js';
import { messageOf } from '../../../support/errors.js';
import type { PreparedRows } from '../define.js';
import { gbdt } from '../gbdt.js';
import { outputWidth } from '../goal.js';
import { type Learned, needsValidation } from '../learner.js';
import { findTabularMetric } from '../metrics.js';
import { meetsOptions } from '../options.js';
import { outcomeOf, selectionError } from '../scoring.js';
import { assignFolds, assignHoldout, splitAt } from '../splits.js';
import type { Judge } from './blend.js';
import { calibrate, fitCalibration } from './calibration.js';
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
  /** The rate for `Costs`, if it was measured. */
  secondsPerUnit?: number;
}

export function newProgress(foldCount: number): Progress {
  return { foldCount, members: [], stage: 0, leftOut: [] };
}

/** An interim model needs a blend of its own, and is only insurance against being killed. */
const OFFERS = { share: 1 / 40 };

function foldData(rows: PreparedRows, foldCount: number, seed: number, fraction?: number): FoldedData {
  const { goal, metric, categorical, columnUses, train, validation } = rows;
  const data = { goal, metric, categorical, columnUses, train, validation };
  if (validation) return data;
  if (foldCount > 1) return { ...data, folds: assignFolds(train.labels, foldCount, seed) };
  const split = splitAt(assignHoldout(goal, train.labels, seed, fraction), 0);
  return { ...data, train: takeSamples(train, split.train), validation: takeSamples(train, split.validation) };
}

/** The members trained so far, on one set of folds. */
export class Campaign implements StageHost {
  readonly data: FoldedData;
  readonly judge: Judge;
  /** Why the first member to fail did. */
  failure: unknown;
  /** Makes the model to offer after a new member. Without it nothing is offered or saved. */
  interim?: () => Fitted;
  private readonly runner: Runner<Fitted>;
  private readonly reserveSeconds: number;
  private readonly shared = new Map<string, Promise<Shared<FoldedData>>>();

  constructor(
    rows: PreparedRows,
    readonly progress: Progress,
    private readonly context: FitContext,
    { validationFraction, reserveSeconds = 0 }: { validationFraction?: number; reserveSeconds?: number } = {},
  ) {
    this.runner = new Runner(context, { offers: OFFERS });
    this.reserveSeconds = reserveSeconds;
    this.data = foldData(rows, progress.foldCount, context.seed, validationFraction);
    const { labels, weights } = this.data.validation ?? this.data.train;
    this.judge = { goal: rows.goal, metric: rows.metric, truth: { labels, weights } };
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
    return folds ? takeSamples(train, splitAt(folds, 0).validation) : (validation as FeatureSamples);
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
    const folds = Array.from(indices(this.progress.foldCount));
    const model = memberModel(estimator);
    const own = Object.fromEntries(
      Object.entries(hyperparameters).filter(([name]) => Object.hasOwn(model.hyperparameters, name)),
    );
    const bagged = needsValidation(model, resolveHyperparameters(model.hyperparameters, own), this.data.goal);
    return bagged || folds.length === 1 ? folds : [...folds, ALL_ROWS];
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
    const { folds, goal } = this.data;
    if (!folds) return results[0].outputs;
    const width = outputWidth(goal);
    const outputs = new Float64Array(folds.length * width);
    const read = new Int32Array(this.progress.foldCount);
    for (let at = 0; at < outputs.length; at++) {
      const fold = folds[Math.floor(at / width)];
      outputs[at] = results[fold].outputs[read[fold]++];
    }
    return outputs;
  }

  async finished(planned: Planned, given: FoldResult[]): Promise<void> {
    const { name, estimator, hyperparameters, stacking, requested } = planned;
    const stoppedEarly = estimator === gbdt.name && given.length === this.progress.foldCount;
    const results = stoppedEarly
      ? await cutLuckyFolds(given, stacking ? this.stackedData(stacking) : this.data, this.context.runtime)
      : given;
    const { goal, metric, truth } = this.judge;
    const served = results.length > this.progress.foldCount ? results.slice(-1) : results;
    const raw = this.outOfFold(results);
    const calibration = fitCalibration(goal, metric, truth, raw);
    const outputs = calibrate(calibration, raw);
    const total = (parts: FoldResult[], key: 'fitSeconds' | 'predictSeconds' | 'rowSeconds' | 'rounds'): number =>
      parts.reduce((sum, part) => sum + (part[key] ?? 0), 0);
    this.members.push({
      ...{ name, estimator, hyperparameters, stacking, requested, calibration, outputs },
      cutShort: results.some((result) => result.ranOutOfTime),
      models: served.map(({ learned }) => learned as Learned),
      firstFold: results[0].learned as Learned,
      error: selectionError(goal, metric, truth)(outputs),
      fitSeconds: total(results, 'fitSeconds'),
      predictSeconds: total(results, 'predictSeconds'),
      rowSeconds: total(served, 'rowSeconds'),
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

  skipped({ name, requested }: Planned): void {
    this.progress.leftOut.push(name);
    this.progress.outOfTime = [...(this.progress.outOfTime ?? []), name];
    if (requested) warn(this.context, `left out ${name}: there was no time for it`);
  }
}

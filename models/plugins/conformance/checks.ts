import assert from 'node:assert/strict';
import { Budget } from '../../core/budget.js';
import { SINGLE_CPU, type WorkContext, type WorkEvent } from '../../core/context.js';
import type { Estimator, FitOptions, Resource } from '../../core/estimator.js';
import { withPredictor } from '../../core/load.js';
import { localContext } from '../../core/local-context.js';
import type { SavedPredictor } from '../../core/predictor.js';
import { findEstimator, findTask } from '../../core/registry.js';
import type { Dataset } from '../../data/dataset.js';
import { takeRows } from '../../data/rows.js';
import { fitEstimator } from '../../routines/fit.js';
import type { JsonObject } from '../../support/json.js';
import { decodePlainData, encodePlainData } from '../../support/plain-data.js';
import { answersOf, assertClose } from './compare.js';
import { classificationSignal, type Signal, seasonalSignal } from './signals.js';

export interface ConformanceCase {
  task: string;
  estimator: string;
  /** A budget that is small, but enough to learn the signal. */
  hyperparameters?: JsonObject;
  /** Defaults to seasonal series for forecasting, and to two classes otherwise. */
  signal?: Signal;
  /** For an estimator that needs more, such as stored models. */
  context?: Partial<WorkContext>;
}

export interface ConformanceCheck {
  name: string;
  /** Rejects with an assertion error when the estimator falls short. */
  run(): Promise<void>;
}

// Matrix kernels may sum in another order for another batch size.
const BATCH_TOLERANCE = 1e-4;
const SHORT_LIMIT_SECONDS = 0.2;
/** A server kills a job this long after its deadline, by default. */
const MOST_OVERRUN_SECONDS = 5;
/** A fit may still report its last step and its scores, and an ensemble those of its members. */
const MOST_LATE_STEPS = 20;

function pick(data: Dataset, indices: number[]): Dataset {
  if (data.kind === 'series') return { kind: 'series', series: indices.map((index) => data.series[index]) };
  return { kind: 'table', table: takeRows(data.table, Int32Array.from(indices)) };
}

class Subject {
  readonly signal: Signal;
  readonly estimator: Estimator;
  private reference?: Promise<SavedPredictor>;

  constructor(readonly options: ConformanceCase) {
    this.signal = options.signal ?? (options.task === 'forecasting' ? seasonalSignal() : classificationSignal());
    this.estimator = findEstimator(options.task, options.estimator);
  }

  async fit(overrides: Partial<WorkContext> & FitOptions = {}, changes: JsonObject = {}): Promise<SavedPredictor> {
    const context = localContext({ seed: 7, ...this.options.context, ...overrides });
    const problem = await findTask(this.options.task).prepare(
      { data: this.signal.train },
      this.signal.problem,
      context,
    );
    return fitEstimator(this.estimator, problem, { ...this.options.hyperparameters, ...changes }, context);
  }

  /** One plain fit, shared by the checks. */
  fitted(): Promise<SavedPredictor> {
    this.reference ??= this.fit();
    return this.reference;
  }

  answers(saved: SavedPredictor): Promise<unknown[]> {
    return withPredictor(saved, SINGLE_CPU, async (predictor) => {
      return answersOf(await predictor.predict(this.signal.inputs, {}));
    });
  }

  async assertAnswersLikeFitted(saved: SavedPredictor): Promise<void> {
    assertClose(await this.answers(saved), await this.answers(await this.fitted()), 0);
  }
}

async function learns(subject: Subject): Promise<void> {
  const { test: data, learned } = subject.signal;
  const models = [{ name: 'subject', predictor: await subject.fitted() }];
  const request = { models, predictions: [], data, problem: {}, options: { metrics: [learned.metric] } };
  const { scores } = await findTask(subject.estimator.task).evaluate(request, localContext());
  const score = scores[0].metrics[learned.metric];
  const good = score >= (learned.atLeast ?? -Infinity) && score <= (learned.atMost ?? Infinity);
  assert.ok(good, `scored ${score}, against ${JSON.stringify(learned)}`);
}

async function ignoresItsBatch(subject: Subject): Promise<void> {
  const { inputs } = subject.signal;
  const count = inputs.kind === 'series' ? inputs.series.length : inputs.table.rowCount;
  const indices = Array.from({ length: count }, (_, index) => index);
  await withPredictor(await subject.fitted(), SINGLE_CPU, async (predictor) => {
    const answer = async (chosen: number[]): Promise<unknown[]> => {
      return answersOf(await predictor.predict(pick(inputs, chosen), {}));
    };
    const together = await answer(indices);
    assert.equal(together.length, count, 'one answer for each row or series');
    for (const index of indices) assertClose(await answer([index]), [together[index]], BATCH_TOLERANCE);
    assertClose(await answer(indices.toReversed()), together.toReversed(), BATCH_TOLERANCE);
  });
}

function processorSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/**
 * With the largest budget allowed, only the deadline ends the fit. An overrun is counted in steps and in processor
 * time, so that a busy machine does not fail the check. A case that brings its own clock is timed by that.
 */
async function stopsOnTime(subject: Subject): Promise<void> {
  const { resource, hyperparameters } = subject.estimator;
  const budget = resource && hyperparameters[resource.hyperparameter];
  const changes = resource && budget && 'max' in budget ? { [resource.hyperparameter]: budget.max } : {};
  // Loading and compiling code are no part of the overrun.
  await subject.fitted();
  const clock = subject.options.context?.clock;
  const time = new Budget({ deadline: Infinity, clock }).atMost(SHORT_LIMIT_SECONDS);
  const start = processorSeconds();
  let lateSteps = 0;
  const assertInTime = (): void => {
    const seconds = Math.min(time.secondsUsed, clock ? Infinity : processorSeconds() - start) - SHORT_LIMIT_SECONDS;
    assert.ok(seconds <= MOST_OVERRUN_SECONDS, `the fit ran ${seconds.toFixed(1)} s past its deadline`);
    assert.ok(lateSteps <= MOST_LATE_STEPS, `the fit reported ${lateSteps} steps after its deadline`);
  };
  const emit = (event: WorkEvent): void => {
    if (event.kind === 'step' && time.over) lateSteps++;
    assertInTime();
  };
  const saved = await subject.fit({ deadline: time.deadline, emit }, changes);
  assertInTime();
  const answers = await subject.answers(saved);
  assert.ok(answers.length > 0, 'the model from a short fit gives no answers');
  assertClose(answers, answers, 0);
}

async function resumes(subject: Subject, { hyperparameter, trialDefault }: Resource): Promise<void> {
  const whole = Number((await subject.fitted()).hyperparameters[hyperparameter] ?? trialDefault);
  const pauseAt = Math.max(1, Math.floor(whole / 4));
  let stored: Uint8Array | undefined;
  const save = async (state: unknown): Promise<void> => {
    stored = encodePlainData(state);
  };
  await subject.fit({ pauseAt, checkpoints: { restored: undefined, due: () => false, save } });
  assert.ok(stored, 'pausing saved no checkpoint');

  const steps: number[] = [];
  const emit = (event: WorkEvent): void => {
    if (event.kind === 'step') steps.push(event.step);
  };
  const checkpoints = { restored: decodePlainData(stored), due: () => false, save };
  await subject.assertAnswersLikeFitted(await subject.fit({ emit, checkpoints }));
  assert.ok(steps.length > 0, 'the resumed fit reported no step');
  assert.ok(steps[0] >= pauseAt, `the fit started again at step ${steps[0]}, before the pause at ${pauseAt}`);
}

/** What every estimator must do, as checks for any test runner. The estimator must be registered. */
export function conformanceChecks(options: ConformanceCase): ConformanceCheck[] {
  const subject = new Subject(options);
  const { resource } = subject.estimator;
  const reopened = async (): Promise<SavedPredictor> => decodePlainData(encodePlainData(await subject.fitted()));
  return [
    { name: 'learns a known signal', run: () => learns(subject) },
    { name: 'repeats for one seed and budget', run: async () => subject.assertAnswersLikeFitted(await subject.fit()) },
    { name: 'predicts the same after saving', run: async () => subject.assertAnswersLikeFitted(await reopened()) },
    { name: 'answers the same batched and alone', run: () => ignoresItsBatch(subject) },
    { name: 'stops on time with a usable model', run: () => stopsOnTime(subject) },
    ...(resource ? [{ name: 'resumes from a checkpoint', run: () => resumes(subject, resource) }] : []),
  ];
}

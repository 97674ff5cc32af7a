import { Budget } from '../core/budget.js';
import { Cadence } from '../core/cadence.js';
import { warn } from '../core/context.js';
import { type Arrays, planNetwork, type Weights } from '../engine/index.js';
import { invalidInput, unknownName } from '../support/errors.js';
import type { Candidate, Metrics, TrainingContext } from './callbacks/callback.js';
import { divergence } from './callbacks/stopping.js';
import type { TrainingJob, TrainingResult } from './job.js';
import { addSteps, emptySums, meansOf } from './metric-means.js';
import { Pace } from './pace.js';
import { RunState } from './run-state.js';
import { rateFactor } from './schedules.js';
import { type PlannedStep, Stepper } from './stepper.js';

const EVALUATIONS = 20;
const REPORTS = { seconds: 0.5 };
/** For evaluations that go by the clock. */
const TIMED_EVALUATIONS = { share: 1 / 12 };
/** An offer is only insurance against being killed, so it gets little of the time. */
const OFFERS = { firstSeconds: 5, seconds: 5, share: 1 / 48 };
// A moment whose gradient stays zero decays into the denormal numbers, which some processors take a hundred times
// longer over. From TINY, a decay of 0.9 needs more than FLUSH_STEPS to get there.
const FLUSH_STEPS = 128;
const TINY = 1e-30;

function flushTinyNumbers(state: Arrays): Arrays {
  for (const [name, { data }] of Object.entries(state)) {
    if (!name.startsWith('optimizer/')) continue;
    for (let i = 0; i < data.length; i++) if (Math.abs(data[i]) < TINY) data[i] = 0;
  }
  return state;
}

function allFinite(weights: Weights): boolean {
  return Object.values(weights).every(({ data }) => {
    let sum = 0;
    for (let i = 0; i < data.length; i++) sum += data[i];
    return Number.isFinite(sum);
  });
}

class Loop {
  private readonly pace: Pace;
  private readonly budget: number;
  private readonly pauseAt: number;
  /** Steps between evaluations; Infinity when they go by the clock. */
  private readonly period: number;
  private unreported = emptySums();
  /** The state before the latest run whose losses were all finite. */
  private lastSound: Arrays;
  private evaluationSeconds = 0;
  private readonly time: Budget;
  private readonly cadence: Record<'reports' | 'scores' | 'evaluations' | 'offers', Cadence>;

  constructor(
    private readonly job: TrainingJob,
    private readonly run: RunState,
    private readonly stepper: Stepper,
  ) {
    const { context, stepsPerUnit } = run;
    const inSteps = (units = Infinity): number => Math.max(1, Math.round(units * stepsPerUnit));
    this.budget = inSteps(job.budget);
    this.pauseAt = inSteps(context.pauseAt);
    this.period = inSteps(job.validateEvery ?? (job.stepsPerEpoch ? 1 : Math.ceil(this.budget / EVALUATIONS)));
    this.time = new Budget(context);
    // Where the steps set the pace they say how far a resumed run is, even if their budget has changed.
    const byClock = this.budget === Infinity || (this.time.limited && run.position.pacedByClock);
    const resumedAt = byClock ? run.progress : Math.min(run.progress, run.step / this.budget);
    this.pace = new Pace(this.budget, this.time.reserve(job.reserveSeconds ?? 0), resumedAt);
    this.cadence = {
      reports: new Cadence(REPORTS, context.clock),
      // Scores have their own, or the reports of progress would keep using up their turn.
      scores: new Cadence(REPORTS, context.clock),
      evaluations: new Cadence(TIMED_EVALUATIONS, context.clock),
      offers: new Cadence(OFFERS, context.clock),
    };
    this.lastSound = run.state;
  }

  async train(): Promise<TrainingResult> {
    const { run, job } = this;
    let ending = this.ending();
    while (!ending) {
      await this.takeSteps();
      if (this.evaluationDue()) await this.evaluate();
      if (job.milestone && run.progress >= job.milestone.progress) await this.passMilestone();
      ending = this.ending();
      if (ending) break;
      if (this.cadence.reports.due) this.report();
      if (run.context.checkpoints.due()) await run.save();
      await this.offer();
    }
    // Saved before any evaluation out of turn, which a run that was never paused would not have had.
    if (run.context.pauseAt !== undefined) await run.save();
    const unseen = run.step > (run.position.evaluated?.step ?? 0);
    if (unseen && ending !== 'cancelled') await this.evaluate();
    if (ending !== 'cancelled') await this.passMilestone();
    const { weights, metrics } = this.choose();
    if (!allFinite(weights)) throw divergence(run.step);
    for (const callback of run.callbacks) await callback.onEnd?.(run);
    const details = { ...run.details, steps: run.step, ending, device: this.stepper.program.device };
    return { weights, steps: run.step, ending, metrics: { ...metrics }, details };
  }

  private ending(): string | undefined {
    const { step, position, context } = this.run;
    if (position.stoppedBy) return position.stoppedBy;
    if (step >= this.budget) return 'budget';
    if (step >= this.pauseAt) return 'paused';
    if (context.signal?.aborted) return 'cancelled';
    return this.affordableSteps() === 0 ? 'deadline' : undefined;
  }

  private affordableSteps(): number {
    return this.pace.affordable(this.run.position.pastMilestone ? 0 : this.evaluationSeconds);
  }

  /** A run ends wherever something must happen at an exact step, so the result does not depend on the clock. */
  private planSteps(): PlannedStep[] {
    const { run, job, pace } = this;
    const periods = [this.period, FLUSH_STEPS, ...run.callbacks.map(({ every }) => every ?? Infinity)];
    const milestone = Math.ceil((job.milestone?.progress ?? 1) * this.budget);
    const stops = [this.budget, this.pauseAt, milestone].map((step) => step - run.step).filter((left) => left > 0);
    const limits = [this.stepper.capacity, Math.max(1, this.affordableSteps()), ...stops];
    const length = Math.min(...limits, ...periods.map((period) => period - (run.step % period)));
    return Array.from({ length }, (_, i) => {
      // The middle of the step, so that neither the first nor the last has a rate of zero.
      const progress = pace.progress(run.step + i + 0.5, i + 0.5);
      const factor = job.schedule ? rateFactor(job.schedule, progress) : 1;
      return { step: run.step + i, progress, rate: job.optimizer.learningRate * run.rateFactor * factor };
    });
  }

  private async takeSteps(): Promise<void> {
    const { run } = this;
    const steps = this.planSteps();
    const timer = run.context.clock ?? performance;
    const start = timer.now();
    const { state, outputs } = await this.stepper.run(run.state, run.weights, steps, run.context.seed);
    this.pace.record(steps.length, timer.now() - start);
    const metrics = meansOf(addSteps(emptySums(), outputs, steps.length));
    const sound = Number.isFinite(metrics.loss);
    if (sound) {
      this.lastSound = run.state;
      run.position.step += steps.length;
      run.position.progress = this.pace.progress(run.step);
      run.position.pacedByClock = run.progress > run.step / this.budget;
      run.position.learningRate = steps[steps.length - 1].rate;
      run.state = run.step % FLUSH_STEPS === 0 ? flushTinyNumbers(state) : state;
      for (const sums of [run.position.sums, this.unreported]) addSteps(sums, outputs, steps.length);
    } else run.state = this.lastSound;
    for (const callback of run.callbacks) {
      if (!callback.every || (sound && run.step % callback.every === 0)) await callback.afterSteps?.(run, metrics);
    }
    if (sound) return;
    const error = divergence(run.step + steps.length);
    if (!run.position.stoppedBy) throw error;
    warn(run.context, `${error.message}. The last finite weights are kept.`);
  }

  private evaluationDue(): boolean {
    const { step, progress, position } = this.run;
    if (position.sums.count === 0) return false;
    if (step % this.period === 0) return true;
    // When the deadline sets the pace, the steps that were planned for evaluations may never come.
    const byClock = position.pacedByClock === true && this.job.validateEvery === undefined;
    const sinceLast = progress - (position.evaluated?.progress ?? 0);
    return byClock && sinceLast >= 1 / EVALUATIONS && this.cadence.evaluations.due;
  }

  private presented(): Weights {
    return this.run.callbacks.reduce(
      (weights, callback) => callback.present?.(weights, this.run) ?? weights,
      this.run.weights,
    );
  }

  private async evaluate(): Promise<void> {
    const { run, job } = this;
    const { position } = run;
    const end = this.cadence.evaluations.begin();
    let metrics: Metrics = { ...meansOf(position.sums), learning_rate: position.learningRate };
    let validation: Metrics | undefined;
    if (!position.pastMilestone) {
      const weights = this.presented();
      validation = await job.validate?.(weights, [...run.watched]);
      metrics = { ...metrics, ...validation };
      const missing = [...run.watched].find((name) => !Object.hasOwn(metrics, name));
      if (missing !== undefined) throw unknownName('callbacks', 'metric', missing, Object.keys(metrics));
      for (const callback of run.callbacks) await callback.afterEvaluation?.(run, metrics, weights);
    }
    position.sums = emptySums();
    position.evaluated = { step: run.step, progress: run.progress, metrics };
    this.evaluationSeconds = end();
    const frequent = this.period * EVALUATIONS * 5 < this.budget && this.period < Infinity;
    if (frequent && !this.cadence.scores.due && !this.ending()) return;
    this.report(metrics);
    this.cadence.scores.restart();
  }

  private choose(): Candidate {
    const { position, callbacks, step } = this.run;
    const metrics = position.evaluated?.step === step ? position.evaluated.metrics : undefined;
    const last: Candidate = { weights: this.presented(), metrics };
    if (position.pastMilestone && this.milestoneStep !== step) return last;
    return callbacks.reduce((candidate, callback) => callback.choose?.(candidate) ?? candidate, last);
  }

  private get milestoneStep(): unknown {
    return this.run.details.milestone_step;
  }

  private async passMilestone(): Promise<void> {
    const { run, job } = this;
    if (!job.milestone || run.position.pastMilestone) return;
    if (run.position.sums.count > 0) await this.evaluate();
    await job.milestone.reach(this.choose().weights);
    run.position.pastMilestone = true;
    run.details.milestone_step = run.step;
  }

  private report(evaluated?: Metrics): void {
    const { step, stepsPerUnit, progress, learningRate, context } = this.run;
    const metrics = evaluated ?? { ...meansOf(this.unreported), learning_rate: learningRate };
    context.emit({ kind: 'step', step: Math.floor(step / stepsPerUnit), metrics, progress });
    this.unreported = emptySums();
    this.cadence.reports.restart();
  }

  private async offer(): Promise<void> {
    const { job, time } = this;
    if (!job.offer || !time.limited) return;
    // The further off the deadline is, the less an offer is needed.
    await this.cadence.offers.ifDue(async () => {
      const { weights } = this.choose();
      if (allFinite(weights)) await job.offer?.(weights);
    }, time.secondsLeft / 4);
  }
}

/** The one training loop. It reports as it goes, saves and resumes, and returns by the deadline. */
export async function trainNetwork(job: TrainingJob, context: TrainingContext): Promise<TrainingResult> {
  if (job.budget === undefined && context.deadline === Infinity) {
    throw invalidInput('hyperparameters', 'training needs a number of steps or epochs, or a time limit');
  }
  const plan = planNetwork(job.loss, job.batch);
  const run = new RunState(job, plan, context);
  for (const callback of run.callbacks) await callback.onStart?.(run, run.resumed);
  const stepper = await Stepper.compile(job, plan, run, context.runtime);
  try {
    return await new Loop(job, run, stepper).train();
  } finally {
    await stepper.program.release();
  }
}

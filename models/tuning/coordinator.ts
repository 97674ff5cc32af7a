import { setMaxListeners } from 'node:events';
import { Budget } from '../core/budget.js';
import { type Shared, shouldStop, type WorkContext, type WorkEvent, warn } from '../core/context.js';
import type { CallbackSpec, Estimator } from '../core/estimator.js';
import type { Problem } from '../core/problem.js';
import { FitserveError, messageOf } from '../support/errors.js';
import type { JsonObject } from '../support/json.js';
import { deriveSeed } from '../support/random.js';
import { assignParameters } from './assign.js';
import type { Study } from './study.js';
import type { Trial } from './trial.js';
import { type StretchResult, trialRoutine } from './trial-routine.js';

/** What the trials of a study train. */
export interface TrialSubject {
  estimator: Estimator;
  /** With validation data. */
  problem: Shared<Problem>;
  fixed: JsonObject;
  callbacks?: CallbackSpec[];
}

export interface CoordinatorOptions {
  /** Starts the keys of the subtasks. */
  key: string;
  /** When trials must have returned. It may move as the study learns how long a fit takes. */
  deadline(): number;
  /** Called whenever the study may have changed. */
  publish(): void;
  /** Called when a better model has been kept, one call at a time. Trials do not wait for it. */
  improved?(): Promise<void>;
}

/** How often to look for workers that have joined. */
const LOOK_AGAIN_MS = 500;
/** An estimator that does not learn step by step may use all the time it is given, so one trial gets only a share. */
const LONGEST_SHARE = 1 / 4;
const MOST_WARNINGS = 20;

export function hyperparametersOf(
  { estimator, fixed }: Omit<TrialSubject, 'problem'>,
  study: Study,
  trial: Trial,
): JsonObject {
  const { maxResource } = study.definition;
  const budget = estimator.resource && maxResource ? { [estimator.resource.hyperparameter]: maxResource } : {};
  return assignParameters(estimator.hyperparameters, { ...fixed, ...budget }, trial.parameters);
}

/** Runs a study's trials as subtasks, on as many workers as there are. */
export class Coordinator {
  private readonly active = new Set<Promise<void>>();
  private readonly warnings = new Set<string>();
  private readonly abandon = new AbortController();
  private readonly longestTrialSeconds: number;
  private fault?: { error: unknown };
  private announcing = Promise.resolve();
  private announced?: Study['champion'];
  private changed = false;
  private wake = (): void => {};

  constructor(
    private readonly study: Study,
    private readonly subject: TrialSubject,
    private readonly options: CoordinatorOptions,
    private readonly context: WorkContext,
  ) {
    this.longestTrialSeconds = subject.estimator.resource ? Infinity : new Budget(context).share(LONGEST_SHARE).seconds;
    setMaxListeners(0, this.abandon.signal);
  }

  /** Returns when the study is finished or out of time, with no trial left running or paused. */
  async run(): Promise<void> {
    const { study, context } = this;
    const abandon = (): void => this.abandon.abort();
    context.signal?.addEventListener('abort', abandon);
    try {
      for (const trial of [...study.running]) this.launch(trial);
      while (!this.fault && !study.failure()) {
        this.changed = false;
        await this.fillSlots();
        if (this.changed) continue;
        if (this.active.size === 0) break;
        await this.nextChange();
      }
    } finally {
      context.signal?.removeEventListener('abort', abandon);
      abandon();
      await Promise.all(this.active);
      await this.announcing;
    }
    study.close();
    for (const trial of study.trials) if (trial.state === 'paused') study.end(trial, 'stopped');
    this.options.publish();
    if (this.fault) throw this.fault.error;
  }

  private isOver(): boolean {
    return this.abandon.signal.aborted || shouldStop({ ...this.context, deadline: this.options.deadline() });
  }

  private async fillSlots(): Promise<void> {
    const { study } = this;
    const slots = Math.max(1, Math.floor(this.context.subtasks.slots() / (study.definition.cpusPerTrial ?? 1)));
    while (this.active.size < slots && !this.isOver()) {
      const trial = await study.ask(Date.now());
      this.options.publish();
      if (typeof trial === 'string') return;
      this.launch(trial);
    }
  }

  private nextChange(): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, LOOK_AGAIN_MS);
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  private launch(trial: Trial): void {
    const running = this.train(trial)
      .catch((error) => {
        this.fault ??= { error };
      })
      .then(() => {
        this.active.delete(running);
        this.changed = true;
        this.wake();
      });
    this.active.add(running);
  }

  /** Takes a trial from rung to rung for as long as the scheduler lets it go on. */
  private async train(trial: Trial): Promise<void> {
    const { study, options } = this;
    for (let goesOn = true; goesOn; ) {
      if (this.isOver()) study.end(trial, 'stopped');
      else await this.runStretch(trial);
      goesOn = trial.state === 'running';
      options.publish();
      this.announcing = this.announcing.then(() => this.announce());
    }
  }

  private async announce(): Promise<void> {
    if (this.announced === this.study.champion) return;
    this.announced = this.study.champion;
    await this.options.improved?.().catch((error) => {
      this.fault ??= { error };
    });
  }

  private async runStretch(trial: Trial): Promise<void> {
    const { study, subject } = this;
    const { objective, maximize, seed, cpusPerTrial, gpusPerTrial } = study.definition;
    const time = new Budget({ deadline: this.options.deadline(), clock: this.context.clock });
    const { deadline } = time.atMost(this.longestTrialSeconds);
    try {
      const hyperparameters = hyperparametersOf(subject, study, trial);
      const { task, name, resource } = subject.estimator;
      const budget = resource ? Number(hyperparameters[resource.hyperparameter]) : 1;
      const milestone = study.milestone(trial);
      const pauseAt = milestone < budget ? milestone : undefined;
      const { problem, callbacks } = subject;
      const lossToBeat = study.champion?.loss ?? Infinity;
      const stretch = { task, estimator: name, problem, hyperparameters, callbacks, objective, maximize, lossToBeat };
      const result = await this.context.subtasks.run(
        trialRoutine,
        { ...stretch, checkpoint: trial.checkpoint, pauseAt, cutoff: study.scheduler.cutoff?.(trial) ?? Infinity },
        {
          key: `${this.options.key}-${trial.number}-${trial.resource}`,
          deadline,
          seed: deriveSeed(seed, 'trial', trial.number),
          threads: cpusPerTrial,
          gpus: gpusPerTrial,
          signal: this.abandon.signal,
          onEvent: (event) => this.relay(trial, event),
        },
      );
      this.take(trial, result, pauseAt ?? budget);
    } catch (error) {
      const wasCutOff = this.abandon.signal.aborted || time.clock.now() >= deadline;
      study.end(trial, wasCutOff ? 'stopped' : 'failed', wasCutOff ? undefined : messageOf(error));
      // A misspelled objective would fail every trial alike.
      if (error instanceof FitserveError && error.message.startsWith('search.objective')) this.fault ??= { error };
    }
  }

  private take(trial: Trial, { ending, step, ...measured }: StretchResult, aim: number): void {
    if (ending === 'paused') {
      this.study.report(trial, { ...measured, resource: aim }, Date.now());
      // Trials that arrived meanwhile may have eased the cutoff, but too late for this one.
      if (trial.state === 'running' && measured.checkpoint === undefined) this.study.end(trial, 'stopped');
      return;
    }
    const cutShort = ending === 'out-of-time' && (step ?? 0) < (this.study.definition.maxResource ?? 0);
    const reached = this.subject.estimator.resource ? (step ?? (cutShort ? 0 : aim)) : aim;
    const result = { ...measured, resource: Math.max(trial.resource, reached) };
    this.study.tell(trial, { result, cutShort }, Date.now());
  }

  private relay(trial: Trial, event: WorkEvent): void {
    if (event.kind === 'step') {
      this.study.progress(trial, event.step, event.metrics, Date.now());
      this.context.emit({ ...event, progress: undefined, source: `trial ${trial.number}` });
    } else if (event.kind === 'warning' && this.warnings.size < MOST_WARNINGS && !this.warnings.has(event.message)) {
      this.warnings.add(event.message);
      warn(this.context, `trial ${trial.number}: ${event.message}`);
    }
  }
}

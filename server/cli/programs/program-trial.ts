// One trial of the user's program: its steps go to the study, and the study's decisions go to the program.
import { mkdir, mkdtemp } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { Assignment, ReportRequest, Studies, TellRequest, Trial } from '../../../clients/typescript/studies.js';
import { type PrintedStep, startTrialProgram, type TrialProgram } from './trial-program.js';

export interface ProgramStudy {
  studies: Studies;
  name: string;
  command: string;
  /** The metrics of a JSON line that hold the score and count the resource. */
  objective: string;
  resource: string;
  /** Set when the program saves and loads checkpoints. */
  checkpointDir?: string;
  /** On the clock of `Date.now()`. */
  deadline: number;
  signal: AbortSignal;
}

/** A program that prints thousands of steps has all of these reported, and then a sample. */
const STEPS_ALL_REPORTED = 200;
const REPORT_EVERY_MS = 100;
const SIGNS_OF_LIFE_PER_SILENCE = 4;
const LOOK_EVERY_MS = 250;

type Step = PrintedStep & { step: number };

export class ProgramTrial {
  private readonly id: { study: string; trial: number };
  private program?: TrialProgram;
  private nextDecision: number;
  private latest?: Step;
  private reports = 0;
  private heardAt = Date.now();
  /** Set once the study has paused, stopped or failed the trial. */
  private dismissal?: 'paused' | 'ended';

  constructor(
    private readonly study: ProgramStudy,
    private readonly assignment: Assignment,
  ) {
    this.id = { study: study.name, trial: assignment.trial };
    this.nextDecision = assignment.nextDecisionStep ?? Infinity;
  }

  /** Undefined if the trial was paused. */
  async run(): Promise<Trial | undefined> {
    const { signal, studies } = this.study;
    const stop = (): void => void this.program?.stop();
    const watch = setInterval(() => this.keepAlive(), LOOK_EVERY_MS);
    signal.addEventListener('abort', stop);
    try {
      const ending = await this.runToEnd();
      return this.dismissal === 'paused' ? undefined : await studies.tell({ ...this.id, ...ending });
    } finally {
      clearInterval(watch);
      signal.removeEventListener('abort', stop);
      await this.program?.stop();
    }
  }

  private keepAlive(): void {
    const silence = (1000 * this.assignment.silenceSeconds) / SIGNS_OF_LIFE_PER_SILENCE;
    const isLate = this.heardAt < this.study.deadline + LOOK_EVERY_MS && Date.now() >= this.study.deadline;
    // If the server is gone, the trial's next report or its tell will say so.
    if (!this.dismissal && (isLate || Date.now() - this.heardAt > silence)) this.report({}).catch(() => {});
  }

  private async report(step: ReportRequest): Promise<void> {
    this.heardAt = Date.now();
    const { decision, state, nextDecisionStep } = await this.study.studies.report({ ...this.id, ...step });
    if (step.step !== undefined) this.nextDecision = nextDecisionStep ?? Infinity;
    // A program that has done all its steps is left to finish, since it may have a model to save.
    if (decision === 'DECISION_CONTINUE' || state === 'TRIAL_STATE_COMPLETED') return;
    this.dismissal ??= decision === 'DECISION_PAUSE' ? 'paused' : 'ended';
    await this.program?.stop();
  }

  private async runToEnd(): Promise<TellRequest> {
    const { checkpointDir, signal } = this.study;
    let { startStep, checkpoint } = checkpointDir ? this.assignment : { startStep: 0, checkpoint: '' };
    while (!signal.aborted) {
      const stopStep = checkpointDir && this.assignment.mayPause ? this.nextDecision : Infinity;
      const saveDir = checkpointDir && (await this.newFolder(checkpointDir));
      const error = await this.runProgram(startStep, stopStep, {
        FITSERVE_LOAD_DIR: checkpoint || undefined,
        FITSERVE_SAVE_DIR: saveDir,
      });
      if (this.dismissal || signal.aborted) break;
      if (error) return { error };
      const { latest } = this;
      if (!latest)
        return { error: `the command printed no line that is a number, or JSON with "${this.study.objective}"` };
      if (latest.step < stopStep || !saveDir) return latest;
      await this.report({ ...latest, checkpoint: saveDir });
      if (this.dismissal || this.nextDecision === Infinity) return latest;
      [startStep, checkpoint] = [latest.step, saveDir];
    }
    return { stopped: true };
  }

  private async newFolder(root: string): Promise<string> {
    const folder = resolve(root, this.study.name);
    await mkdir(folder, { recursive: true });
    return mkdtemp(join(folder, `trial-${this.id.trial}-`));
  }

  /** A step from `stopStep` on is held back until the program has exited, and so has saved its checkpoint. */
  private async runProgram(
    startStep: number,
    stopStep: number,
    folders: Record<string, string | undefined>,
  ): Promise<string | undefined> {
    const { command, objective, resource, signal } = this.study;
    const program = startTrialProgram(command, {
      ...folders,
      FITSERVE_PARAMS: JSON.stringify(this.assignment.parameters),
      FITSERVE_TRIAL: String(this.id.trial),
      FITSERVE_START_STEP: String(startStep),
      FITSERVE_STOP_STEP: stopStep < Infinity ? String(stopStep) : undefined,
    });
    this.program = program;
    this.latest = undefined;
    if (signal.aborted) await program.stop();
    let count = startStep;
    for await (const printed of program.steps) {
      const metrics = new Map(Object.entries(printed.metrics ?? {}));
      const score = printed.score ?? metrics.get(objective);
      if (score !== undefined) count++;
      const step = { ...printed, score, step: metrics.get(resource) ?? count };
      if (score !== undefined) this.latest = step;
      const isDue =
        step.step >= this.nextDecision || !Number.isFinite(score ?? 0) || Date.now() - this.heardAt >= REPORT_EVERY_MS;
      const isNew = step.step < stopStep && (step.step > this.assignment.startStep || this.assignment.startStep === 0);
      if (isNew && (this.reports++ < STEPS_ALL_REPORTED || isDue)) await this.report(step);
      if (this.dismissal || signal.aborted) break;
    }
    return program.exited;
  }
}

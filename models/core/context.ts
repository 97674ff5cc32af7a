import { unknownName } from '../support/errors.js';
import type { JsonObject } from '../support/json.js';
import { Budget, type Clock, type Timed } from './budget.js';
import type { SavedPredictor } from './predictor.js';

export const DEVICES = ['auto', 'cpu', 'cuda', 'webgpu'] as const;
export const ENGINES = ['onnx', 'tensorflow'] as const;

export type Device = (typeof DEVICES)[number];

/** Reads a request's `device`, which may be empty. */
export function parseDevice(text?: string): Device | undefined {
  const device = DEVICES.find((candidate) => candidate === text);
  if (text && !device) throw unknownName('device', 'device', text, DEVICES);
  return device;
}

export function isGpu(device?: Device): boolean {
  return device === 'cuda' || device === 'webgpu';
}

/** Where numbers get computed. */
export interface Runtime {
  device: Device;
  engine: (typeof ENGINES)[number];
  /** The most threads that this piece of work may keep busy. */
  threads: number;
}

export const SINGLE_CPU: Runtime = { device: 'cpu', engine: 'onnx', threads: 1 };

export interface StepReport {
  /** Steps, epochs or boosting rounds done, in the estimator's resource unit. */
  step: number;
  /** snake_case names, such as `loss` and `validation_loss`. */
  metrics: Record<string, number>;
  /** From 0 to 1, when it is known. */
  progress?: number;
  /** The member, fold or trial that this is about. */
  source?: string;
}

export interface TrialReport {
  number: number;
  state: 'running' | 'paused' | 'completed' | 'stopped' | 'failed';
  parameters: JsonObject;
  resource: number;
  score?: number;
  metrics?: Record<string, number>;
  error?: string;
}

export type WorkEvent =
  ({ kind: 'step' } & StepReport) | ({ kind: 'trial' } & TrialReport) | { kind: 'warning'; message: string };

export interface Checkpoints {
  /** What an earlier attempt last saved. */
  readonly restored: unknown;
  /** True when it is time for another save. */
  due(): boolean;
  /** `state` is plain data, and may be changed again once the promise settles. */
  save(state: unknown): Promise<void>;
}

/** A handle to plain data that each worker fetches once. The handle itself is plain data. */
export interface Shared<Value> {
  readonly key: string;
  /** Never set: it only carries the type. */
  readonly type?: Value;
}

/** A named piece of work that can run in any worker, on any machine. Input and output are plain data. */
export interface Routine<Input = unknown, Output = unknown> {
  readonly name: string;
  run(input: Input, context: WorkContext): Promise<Output>;
}

export interface SubtaskOptions {
  /** Unique in the job and the same on every attempt, so that a subtask finds its own checkpoint again. */
  key: string;
  /** The subtask should return by then, and is killed soon after. Defaults to the caller's. */
  deadline?: number;
  seed?: number;
  /** CPUs to reserve; 1 by default. */
  threads?: number;
  /** The fraction of a GPU to reserve. */
  gpus?: number;
  /** Receives the subtask's events. Without it they are dropped. */
  onEvent?(event: WorkEvent): void;
  /** Kills the subtask. */
  signal?: AbortSignal;
}

/** Spreads work over the cores and machines. A subtask that throws or crashes rejects its own promise only. */
export interface Subtasks {
  /** How many one-CPU subtasks can run at once just now. Inside a subtask it is 1, and they run in place. */
  slots(): number;
  share<Value>(value: Value): Promise<Shared<Value>>;
  /** The value is cached and must not be changed. */
  fetch<Value>(handle: Shared<Value>): Promise<Value>;
  run<Input, Output>(routine: Routine<Input, Output>, input: Input, options: SubtaskOptions): Promise<Output>;
}

/** All that running work knows of the world around it. Derive a narrower one with `{ ...context, deadline }`. */
export interface WorkContext {
  readonly seed: number;
  /** When to have returned, on the clock of `Date.now()`; Infinity with no time limit. The process is killed later. */
  readonly deadline: number;
  /** Takes the place of `Date.now()`, so that a test can run timed work without waiting. */
  readonly clock?: Clock;
  /** Asks the work to return what it has. */
  readonly signal?: AbortSignal;
  readonly runtime: Runtime;
  readonly checkpoints: Checkpoints;
  readonly subtasks: Subtasks;
  /** Every event is stored and streamed, so send a few a second at most. */
  emit(event: WorkEvent): void;
  /** Hands over the best model so far, which is stored if the work has to be killed at its deadline. */
  offer(predictor: SavedPredictor): Promise<void>;
  /** Fetches a model by `name`, `name@3` or `name@alias`. */
  storedModel(reference: string): Promise<SavedPredictor>;
  /** Fetches a model of the catalogue, which may take a download. Name it in `Estimator.pretrained` too. */
  pretrained(name: string): Promise<SavedPredictor>;
}

export function secondsLeft(context: Timed): number {
  return new Budget(context).secondsLeft;
}

export function shouldStop(context: Timed): boolean {
  return new Budget(context).over;
}

export function warn(context: Pick<WorkContext, 'emit'>, message: string): void {
  context.emit({ kind: 'warning', message });
}

/** For work nested in other work, which must not overwrite the outer checkpoint. */
export const NO_CHECKPOINTS: Checkpoints = { restored: undefined, due: () => false, save: async () => {} };

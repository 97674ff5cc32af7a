import type { MetricInfo } from '../core/task.js';
import {
  type Arrays,
  filterRecord,
  initialWeights,
  mapRecord,
  type NetworkPlan,
  sameShape,
  type Weights,
} from '../engine/index.js';
import { FitserveError, invalidInput, unknownName } from '../support/errors.js';
import type { JsonObject } from '../support/json.js';
import { iterateAverage } from './callbacks/averaging.js';
import type { Callback, Metrics, Training, TrainingContext } from './callbacks/callback.js';
import { createCallbacks } from './callbacks/registry.js';
import { bestKeeper } from './callbacks/stopping.js';
import type { TrainingJob } from './job.js';
import { emptySums, type MetricSums } from './metric-means.js';
import { initialOptimizerState } from './optimizers.js';

const CHECKPOINT_FORMAT = 1;
const VALIDATION_LOSS: MetricInfo = { name: 'validation_loss', direction: 'minimize' };
const TRAINING_LOSS: MetricInfo = { name: 'loss', direction: 'minimize' };

/** The loop's own bookkeeping. */
interface Position {
  step: number;
  progress: number;
  /** Whether the time limit, and not the step budget, has set `progress`. */
  pacedByClock?: boolean;
  rateFactor: number;
  learningRate: number;
  /** The training metrics since the last evaluation. */
  sums: MetricSums;
  evaluated?: { step: number; progress: number; metrics: Metrics };
  pastMilestone: boolean;
  /** Set once a callback has stopped training, which a resumed run honours. */
  stoppedBy?: string;
  details: JsonObject;
}

interface Checkpoint {
  trainingFormat: number;
  position: Position;
  stepsPerUnit: number;
  state: Arrays;
  /** Only when a callback replaced them: otherwise they follow from the job. */
  frozen?: Weights;
  callbacks: Record<string, Callback['memory']>;
  memory: TrainingJob['memory'];
}

/** Named, so that each finds its memory again when the list has changed. */
function callbacksOf(job: TrainingJob, context: TrainingContext): Map<string, Callback> {
  const callbacks = new Map<string, Callback>();
  const requested = context.callbacks ?? [];
  const { averaging, validate, keepBest = true, patience = Infinity } = job;
  if (averaging) callbacks.set('average', iterateAverage(0, averaging));
  if (validate && !requested.some(({ name }) => name === 'early-stopping')) {
    callbacks.set('best', bestKeeper({ patience, min_delta: 0, restore_best: keepBest }));
  }
  for (const [i, callback] of (job.callbacks ?? []).entries()) callbacks.set(`own ${i}`, callback);
  for (const [i, callback] of createCallbacks(requested).entries())
    callbacks.set(`${requested[i].name} ${i}`, callback);
  return callbacks;
}

function fits(arrays: Arrays, name: string, shape: number[]): boolean {
  return Object.hasOwn(arrays, name) && sameShape(arrays[name].shape, shape);
}

/** All that a training run holds between steps: what callbacks see, and what a checkpoint saves. */
export class RunState implements Training {
  position: Position = {
    step: 0,
    progress: 0,
    rateFactor: 1,
    learningRate: 0,
    sums: emptySums(),
    pastMilestone: false,
    details: {},
  };
  /** The weights that change, and the optimiser's state. */
  state: Arrays;
  frozen: Weights;
  readonly resumed: boolean;
  readonly stepsPerUnit: number;
  readonly watched = new Set<string>();
  private readonly named: Map<string, Callback>;
  private frozenReplaced = false;

  constructor(
    private readonly job: TrainingJob,
    private readonly plan: NetworkPlan,
    readonly context: TrainingContext,
  ) {
    this.stepsPerUnit = job.stepsPerEpoch ?? 1;
    this.named = callbacksOf(job, context);
    const saved = this.usableCheckpoint();
    const given = { ...job.initialWeights, ...saved?.frozen, ...(saved?.state as Weights) };
    const weights = initialWeights(plan, context.seed, given);
    this.frozen = filterRecord(weights, (name) => job.frozen?.(name) === true);
    const changing = filterRecord(weights, (name) => !Object.hasOwn(this.frozen, name));
    const trained = filterRecord(changing, (name) => plan.weights[name].trained);
    if (Object.keys(trained).length === 0) throw invalidInput('hyperparameters', 'the network has no weight to train');
    const fresh = initialOptimizerState(job.optimizer.name, trained);
    const sameOptimizer = saved && Object.entries(fresh).every(([name, { shape }]) => fits(saved.state, name, shape));
    this.state = { ...changing, ...(sameOptimizer ? mapRecord(fresh, (_, name) => saved.state[name]) : fresh) };
    this.resumed = saved !== undefined;
    if (saved) this.restore(saved);
  }

  get callbacks(): Callback[] {
    return [...this.named.values()];
  }

  get step(): number {
    return this.position.step;
  }

  get progress(): number {
    return this.position.progress;
  }

  get learningRate(): number {
    return this.position.learningRate;
  }

  get details(): JsonObject {
    return this.position.details;
  }

  get rateFactor(): number {
    return this.position.rateFactor;
  }

  set rateFactor(factor: number) {
    this.position.rateFactor = factor;
  }

  get weights(): Weights {
    const all = { ...this.frozen, ...this.state } as Weights;
    return mapRecord(this.plan.weights, (_, name) => all[name]);
  }

  setWeights(weights: Weights): string[] {
    const names = Object.keys(this.plan.weights).filter((name) => fits(weights, name, this.plan.weights[name].shape));
    for (const name of names) {
      if (!Object.hasOwn(this.frozen, name)) this.state = { ...this.state, [name]: weights[name] };
      else if (this.frozen[name] !== weights[name]) {
        this.frozen = { ...this.frozen, [name]: weights[name] };
        this.frozenReplaced = true;
      }
    }
    return names;
  }

  watch(name?: string, direction?: MetricInfo['direction']): MetricInfo {
    const { validate, monitor = VALIDATION_LOSS, metrics } = this.job;
    const known = validate ? [monitor, TRAINING_LOSS, ...(metrics ?? [])] : [TRAINING_LOSS];
    const found = name === undefined ? known[0] : known.find((metric) => metric.name === name);
    if (!found && (metrics || !validate)) {
      throw unknownName('callbacks', 'metric', name, new Set(known.map((metric) => metric.name)));
    }
    const metric = { name: found?.name ?? String(name), direction: direction ?? found?.direction ?? 'minimize' };
    if (metric.name !== TRAINING_LOSS.name) this.watched.add(metric.name);
    return metric;
  }

  stop(reason: string): void {
    this.position.stoppedBy ??= reason;
  }

  async save(): Promise<void> {
    const checkpoint: Checkpoint = {
      trainingFormat: CHECKPOINT_FORMAT,
      position: this.position,
      stepsPerUnit: this.stepsPerUnit,
      state: this.state,
      frozen: this.frozenReplaced ? this.frozen : undefined,
      callbacks: mapRecord(Object.fromEntries(this.named), ({ memory }) => memory),
      memory: this.job.memory,
    };
    await this.context.checkpoints.save(checkpoint);
  }

  /** A checkpoint of a network of another shape is of no use, and training starts afresh. */
  private usableCheckpoint(): Checkpoint | undefined {
    const saved = this.context.checkpoints.restored as Checkpoint | undefined;
    if (saved?.trainingFormat === undefined) return undefined;
    if (saved.trainingFormat > CHECKPOINT_FORMAT) {
      const message = `the checkpoint has format ${saved.trainingFormat}, and this release reads up to ${CHECKPOINT_FORMAT}`;
      throw new FitserveError('failed-precondition', message);
    }
    const changing = Object.entries(this.plan.weights).filter(([name]) => !this.job.frozen?.(name));
    return changing.every(([name, { shape }]) => fits(saved.state, name, shape)) ? saved : undefined;
  }

  private restore(saved: Checkpoint): void {
    // Another batch size changes the steps of an epoch, and the epochs done are what carries over.
    const rescaled = (step: number): number => Math.round((step / saved.stepsPerUnit) * this.stepsPerUnit);
    this.position = structuredClone(saved.position);
    this.position.step = rescaled(saved.position.step);
    if (this.position.evaluated) this.position.evaluated.step = rescaled(this.position.evaluated.step);
    this.frozenReplaced = saved.frozen !== undefined;
    for (const [name, { memory }] of this.named) if (memory) Object.assign(memory, saved.callbacks[name]);
    if (this.job.memory) Object.assign(this.job.memory, saved.memory);
  }
}

// The hyperparameters' turn: gradient steps on the validation loss, through the response of the weights.
import {
  type Arrays,
  bindNet,
  compileProgram,
  differentiate,
  fillDraws,
  filterRecord,
  mapRecord,
  type Program,
  type ProgramDefinition,
  scalarArray,
  sizeOf,
  specsOf,
  stopGradient,
  type Tensor,
  tf,
  type Weights,
  zerosOf,
} from '../../../../engine/index.js';
import { deriveSeed, Random } from '../../../../support/random.js';
import { applyGradients, type Callback, initialOptimizerState, type Training } from '../../../../training/index.js';
import { type Architecture, batchLoss } from '../architecture.js';
import type { Batches } from '../batches.js';
import { hyperScores } from './hyper-layers.js';
import type { SelfTuningSettings } from './settings.js';
import { positionRange, type Tuned } from './tuned.js';

/** Two weights that the training steps only read: λ, and s, whose softplus is the perturbation's scale. */
export const POSITIONS = 'tuned/positions';
export const SPREADS = 'tuned/spreads';

const LONGEST_WARMUP = 0.2;
/** Entropy alone would widen without end the perturbation of a hyperparameter that has no effect. */
const WIDEST_SPREAD = 3;
const NARROWEST_SPREAD = -7;

export const isTunedState = (name: string): boolean => name === POSITIONS || name === SPREADS;

interface Subject {
  architecture: Architecture;
  tuned: Tuned[];
  validation: Batches;
  settings: SelfTuningSettings;
  stepsPerEpoch: number;
  /** The weights' highest learning rate. */
  learningRate: number;
}

function stepOf({ architecture, tuned, validation, settings }: Subject): ProgramDefinition['step'] {
  return ({ state, inputs, fixed }) => {
    const positions = state[POSITIONS];
    const loss = (): Tensor => {
      // Centred, h has the value zero, and still passes its gradient on to the positions.
      const centre = settings.self_tuning === 'stn' ? positions : tf.sub(positions, stopGradient(positions));
      const scales = tf.softplus(state[SPREADS]);
      const noise = settings.learn_scales ? tf.mul(inputs.noise, scales) : tf.fill([validation.size, tuned.length], 0);
      const regime = { h: tf.add(noise, centre), tunedValue: () => undefined };
      const error = batchLoss(hyperScores(bindNet(fixed), inputs, architecture, regime), inputs, architecture.link);
      return settings.learn_scales ? tf.sub(error, tf.mul(tf.sum(tf.log(scales)), fixed.entropyWeight)) : error;
    };
    const { gradients } = differentiate(loss, filterRecord(state, isTunedState));
    const next = applyGradients(state, gradients, { name: settings.hyper_optimizer, learningRate: fixed.rate });
    const [lowest, highest] = [0, 1].map((end) => tf.tensor1d(tuned.map((one) => positionRange(one)[end])));
    const bounded = {
      [POSITIONS]: tf.minimum(tf.maximum(next[POSITIONS], lowest), highest),
      [SPREADS]: tf.clipByValue(next[SPREADS], NARROWEST_SPREAD, Math.max(WIDEST_SPREAD, settings.perturbation_scale)),
    };
    return { state: { ...next, ...bounded } };
  };
}

/** Takes the hyperparameters' turn after each turn of the weights. */
export class ValidationSteps implements Callback {
  readonly memory: { optimizer?: Arrays; steps: number } = { steps: 0 };
  readonly every: number;
  private readonly buffers: Arrays;
  private program?: Program;

  constructor(private readonly subject: Subject) {
    const { validation, tuned, settings } = subject;
    this.every = settings.train_steps;
    const specs = { ...validation.specs, noise: { shape: [validation.size, tuned.length] } };
    this.buffers = mapRecord(specs, (spec) => ({
      shape: spec.shape,
      data: zerosOf({ ...spec, shape: [settings.validation_steps, ...spec.shape] }).data,
    }));
  }

  async onStart({ weights, context }: Training): Promise<void> {
    const fresh = initialOptimizerState(this.subject.settings.hyper_optimizer, filterRecord(weights, isTunedState));
    const { optimizer = {} } = this.memory;
    if (Object.keys(fresh).join() !== Object.keys(optimizer).join()) this.memory.optimizer = fresh;
    const { state, fixed } = this.arguments(weights, 0);
    const specs = { state: specsOf(state), inputs: specsOf(this.buffers), fixed: specsOf(fixed) };
    this.program = await compileProgram({ ...specs, step: stepOf(this.subject) }, context.runtime);
  }

  async afterSteps(training: Training): Promise<void> {
    const { settings, stepsPerEpoch, learningRate } = this.subject;
    const warmingUp = training.step < settings.warmup_epochs * stepsPerEpoch && training.progress < LONGEST_WARMUP;
    if (warmingUp || !this.program) return;
    this.fill(training.context.seed);
    const rate = (settings.hyper_learning_rate * training.learningRate) / learningRate;
    const steps = settings.validation_steps;
    const { state } = await this.program.run({
      ...this.arguments(training.weights, rate),
      steps,
      inputs: this.buffers,
    });
    this.memory.steps += steps;
    // Weights that have diverged are for the training loop to report.
    if (!state[POSITIONS].data.every(Number.isFinite)) return;
    this.memory.optimizer = filterRecord(state, (name) => !isTunedState(name));
    training.setWeights(filterRecord(state, isTunedState) as Weights);
  }

  async release(): Promise<void> {
    await this.program?.release();
  }

  private arguments(weights: Weights, rate: number): { state: Arrays; fixed: Arrays } {
    const numbers = mapRecord({ rate, entropyWeight: this.subject.settings.entropy_weight }, scalarArray);
    return {
      state: { ...filterRecord(weights, isTunedState), ...this.memory.optimizer },
      fixed: { ...filterRecord(weights, (name) => !isTunedState(name)), ...numbers },
    };
  }

  private fill(seed: number): void {
    const { validation, settings } = this.subject;
    for (let i = 0; i < settings.validation_steps; i++) {
      const step = this.memory.steps + i;
      const batch = mapRecord(this.buffers, ({ shape, data }) =>
        data.subarray(i * sizeOf(shape), (i + 1) * sizeOf(shape)),
      );
      validation.fillTable(batch, step);
      validation.fillImages(batch, step);
      fillDraws(batch.noise as Float32Array, 'normal', new Random(deriveSeed(seed, 'validation', step)));
    }
  }
}

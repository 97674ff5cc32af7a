import type { Runtime } from '../core/context.js';
import {
  type Arrays,
  bindNet,
  compileProgram,
  differentiate,
  fillDraws,
  filterRecord,
  mapRecord,
  type NetworkPlan,
  type NumberArray,
  namedLoss,
  type Program,
  type ProgramDefinition,
  type Specs,
  scalarArray,
  sizeOf,
  specsOf,
  tf,
  underPrefix,
  type Weights,
  withPrefix,
  zerosOf,
} from '../engine/index.js';
import { deriveSeed, Random } from '../support/random.js';
import type { TrainingJob } from './job.js';
import { applyGradients } from './optimizers.js';

const MOST_STEPS_A_RUN = 64;
const MOST_INPUT_NUMBERS = 2 ** 22;

export interface PlannedStep {
  step: number;
  progress: number;
  rate: number;
}

/** The optimiser's settings that are in use. They are inputs of the graph, so that trials can share it. */
function optimizerInputs({ optimizer }: TrainingJob): Record<string, number> {
  const { weightDecay, clipNorm, momentum, squareDecay, epsilon } = optimizer;
  const settings = {
    weightDecay: weightDecay || undefined,
    clipNorm: clipNorm || undefined,
    momentum,
    squareDecay,
    epsilon,
  };
  return Object.fromEntries(
    Object.entries(settings).filter((entry): entry is [string, number] => entry[1] !== undefined),
  );
}

function stepFunction(job: TrainingJob, plan: NetworkPlan): ProgramDefinition['step'] {
  return ({ state, inputs, fixed }) => {
    const weights = filterRecord({ ...fixed, ...state }, (name) => Object.hasOwn(plan.weights, name));
    const trained = filterRecord(weights, (name) => Object.hasOwn(state, name) && plan.weights[name].trained);
    const net = bindNet(weights, { ...fixed, ...inputs });
    const { values, gradients } = differentiate(() => {
      const metrics = namedLoss(job.loss(net, underPrefix('batch/', inputs)));
      return { ...withPrefix('metric/', metrics), ...withPrefix('update/', net.updates), loss: metrics.loss };
    }, trained);
    const settings = { name: job.optimizer.name, ...underPrefix('optimizer/', fixed), learningRate: inputs.rate };
    const perWeight = { decays: (name: string) => plan.weights[name].decay, rateScale: job.rateScale };
    const updates = filterRecord(underPrefix('update/', values), (name) => Object.hasOwn(state, name));
    return {
      state: { ...updates, ...applyGradients(state, gradients, settings, perWeight) },
      outputs: mapRecord(underPrefix('metric/', values), (metric) => tf.reshape(tf.mean(metric), [1])),
    };
  };
}

/** The compiled training step, and the buffers that its batches are written to. */
export class Stepper {
  /** The most steps that one run can take. */
  readonly capacity: number;
  private buffers: Arrays = {};
  private bufferedSteps = 0;

  private constructor(
    private readonly job: TrainingJob,
    private readonly plan: NetworkPlan,
    private readonly inputs: Specs,
    private readonly fixed: Arrays,
    readonly program: Program,
  ) {
    const numbers = Object.values(inputs).reduce((sum, { shape }) => sum + sizeOf(shape), 0);
    const fitting = Math.max(1, Math.floor(MOST_INPUT_NUMBERS / numbers));
    this.capacity = job.fillReadsWeights ? 1 : Math.min(MOST_STEPS_A_RUN, fitting);
  }

  static async compile(
    job: TrainingJob,
    plan: NetworkPlan,
    { state, frozen }: { state: Arrays; frozen: Weights },
    runtime: Runtime,
  ): Promise<Stepper> {
    const inputs = { ...withPrefix('batch/', job.batch), ...plan.draws, rate: { shape: [] } };
    const fixed = mapRecord({ ...plan.settings, ...withPrefix('optimizer/', optimizerInputs(job)) }, scalarArray);
    const step = stepFunction(job, plan);
    const definition = { state: specsOf(state), inputs, fixed: specsOf(fixed), constants: frozen, step };
    return new Stepper(job, plan, inputs, fixed, await compileProgram(definition, runtime));
  }

  /** Takes the steps, and returns the new state and each metric at each step. */
  async run(state: Arrays, weights: Weights, steps: PlannedStep[], seed: number): ReturnType<Program['run']> {
    if (steps.length > this.bufferedSteps) {
      this.bufferedSteps = Math.min(this.capacity, 2 * steps.length);
      this.buffers = mapRecord(this.inputs, (spec) => zerosOf({ ...spec, shape: [this.bufferedSteps, ...spec.shape] }));
    }
    for (const [i, { step, progress, rate }] of steps.entries()) {
      const random = new Random(deriveSeed(seed, 'step', step));
      const batch = mapRecord(this.job.batch, (_, name) => this.view(`batch/${name}`, i, i + 1));
      const filling = this.job.fill(batch, { step, progress, random, weights });
      if (filling) await filling;
      for (const [name, { distribution }] of Object.entries(this.plan.draws)) {
        fillDraws(this.view(name, i, i + 1) as Float32Array, distribution, random);
      }
      this.buffers.rate.data[i] = rate;
    }
    const inputs = mapRecord(this.inputs, ({ shape }, name) => ({ shape, data: this.view(name, 0, steps.length) }));
    return this.program.run({ state, steps: steps.length, inputs, fixed: this.fixed });
  }

  private view(name: string, from: number, to: number): NumberArray {
    const size = sizeOf(this.inputs[name].shape);
    return this.buffers[name].data.subarray(from * size, to * size);
  }
}

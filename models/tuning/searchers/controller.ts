import { SINGLE_CPU } from '../../core/context.js';
import {
  type Arrays,
  bindNet,
  type CompiledNetwork,
  compileNetwork,
  compileProgram,
  dense,
  differentiate,
  filterRecord,
  init,
  initialWeights,
  lstm,
  type Net,
  type Program,
  planNetwork,
  scalarArray,
  specsOf,
  type Tensor,
  type Tensors,
  tf,
  type Weights,
} from '../../engine/index.js';
import type { Random } from '../../support/random.js';
import { applyGradients, initialOptimizerState } from '../../training/optimizers.js';

export interface ControllerSettings {
  /** How many options each decision has. */
  sizes: number[];
  units: number;
  learningRate: number;
  seed: number;
}

/** An option for each decision, or NaN where it was not made. */
export type Decisions = number[];

const EXCLUDED = -1e9;

/** The logits of all options of all decisions. Each decision reads its own stretch, which is its head. */
function policy(net: Net, previous: Tensor, units: number, state?: Tensor[]): { logits: Tensor; state: Tensor[] } {
  const embedded = dense(net, 'embedding', previous, units, { init: init.normal(1) });
  const recurrence = lstm(net, 'lstm', embedded, units, state);
  const options = previous.shape[2] ?? 0;
  const logits = dense(net, 'heads', recurrence.outputs, options, { init: 0, bias: 0 });
  return { logits: tf.reshape(logits, [-1, options]), state: recurrence.state };
}

/** An LSTM that makes decisions one after another, each seeing the one before, and learns by REINFORCE. */
export class Controller {
  private constructor(
    private readonly settings: ControllerSettings,
    /** Where each decision's options start among all of them; the last number is their count. */
    private readonly offsets: number[],
    private readonly sampler: CompiledNetwork,
    private readonly learner: Program,
    private state: Arrays,
  ) {}

  static async create(settings: ControllerSettings): Promise<Controller> {
    const { sizes, units, learningRate, seed } = settings;
    const offsets = [0];
    for (const size of sizes) offsets.push(offsets[offsets.length - 1] + size);
    const [length, options] = [sizes.length, offsets[sizes.length]];

    const stepInputs = {
      previous: { shape: [1, 1, options] },
      hidden: { shape: [1, units] },
      cell: { shape: [1, units] },
    };
    const step = (net: Net, { previous, hidden, cell }: Tensors): Tensors => {
      const { logits, state } = policy(net, previous, units, [hidden, cell]);
      return { logits, nextHidden: state[0], nextCell: state[1] };
    };
    const weights = initialWeights(planNetwork(step, stepInputs, false), seed);
    const initial = { ...weights, ...initialOptimizerState('adam', specsOf(weights)) };
    const mask = new Float32Array(length * options).fill(EXCLUDED);
    for (let i = 0; i < length; i++) mask.fill(0, i * options + offsets[i], i * options + offsets[i + 1]);
    const learner = await compileProgram(
      {
        state: specsOf(initial),
        inputs: {
          previous: { shape: [length, 1, options] },
          chosen: { shape: [length, options] },
          advantage: { shape: [] },
        },
        constants: { mask: { shape: [length, options], data: mask } },
        step({ state, inputs, fixed }) {
          const trained = filterRecord(state, (name) => Object.hasOwn(weights, name));
          const { gradients } = differentiate(() => {
            const { logits } = policy(bindNet(trained), inputs.previous, units);
            const logChance = tf.sum(tf.mul(tf.logSoftmax(tf.add(logits, fixed.mask)), inputs.chosen));
            return tf.neg(tf.mul(logChance, inputs.advantage));
          }, trained);
          return { state: applyGradients(state, gradients, { name: 'adam', learningRate }) };
        },
      },
      SINGLE_CPU,
    );
    return new Controller(settings, offsets, await compileNetwork(step, stepInputs, SINGLE_CPU), learner, initial);
  }

  /** One-hot rows for the decisions from `first` on; all zeros for one that was not made. */
  private oneHot(decisions: Decisions, first: number, rows: number): Float32Array {
    const options = this.offsets[this.offsets.length - 1];
    const data = new Float32Array(rows * options);
    for (let row = 0; row < rows; row++) {
      if (decisions[first + row] >= 0) data[row * options + this.offsets[first + row] + decisions[first + row]] = 1;
    }
    return data;
  }

  /** `applies` says whether a decision is to be made, given those before it. */
  async sample(random: Random, applies: (index: number, made: Decisions) => boolean): Promise<Decisions> {
    const { sizes, units } = this.settings;
    const zeros = { shape: [1, units], data: new Float32Array(units) };
    const made: Decisions = [];
    let memory: Arrays = { hidden: zeros, cell: zeros };
    for (const [index, size] of sizes.entries()) {
      const data = this.oneHot(made, index - 1, 1);
      const previous = { shape: [1, 1, data.length], data };
      const { logits, nextHidden, nextCell } = await this.sampler.run(this.state as Weights, { ...memory, previous });
      memory = { hidden: nextHidden, cell: nextCell };
      // The largest of the logits plus Gumbel noise is a draw from their softmax.
      const noisy = Array.from(
        { length: size },
        (_, k) => logits.data[this.offsets[index] + k] - Math.log(-Math.log(random.uniform())),
      );
      made.push(applies(index, made) ? noisy.indexOf(Math.max(...noisy)) : Number.NaN);
    }
    return made;
  }

  /** Makes these decisions likelier in proportion to `advantage`. */
  async reinforce(decisions: Decisions, advantage: number): Promise<void> {
    const { length } = decisions;
    const options = this.offsets[length];
    const inputs = {
      previous: { shape: [length, 1, options], data: this.oneHot(decisions, -1, length) },
      chosen: { shape: [length, options], data: this.oneHot(decisions, 0, length) },
      advantage: scalarArray(advantage),
    };
    this.state = (await this.learner.run({ state: this.state, inputs })).state;
  }
}

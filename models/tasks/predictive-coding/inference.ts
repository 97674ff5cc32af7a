// Infers the states of a block of rows with the weights held still.
import type { Runtime } from '../../core/context.js';
import {
  type Arrays,
  bindNet,
  compileGraph,
  compileProgram,
  differentiate,
  filterRecord,
  type Graph,
  mapRecord,
  type Program,
  type ProgramDefinition,
  type Specs,
  scalarArray,
  sizeOf,
  specsOf,
  type Tensor,
  type Tensors,
  tf,
  underPrefix,
  type Weights,
  withPrefix,
  zerosOf,
} from '../../engine/index.js';
import { descend, energyOf, type Tier } from './hierarchy.js';
import type { Settings } from './settings.js';
import { type Slope, stateOptimizer } from './state-optimizers.js';

const STEPS_BETWEEN_CHECKS = 8;

/** The given values of some tiers, by name, row after row. NaN marks a value that is to be inferred. */
export type Given = Record<string, Float32Array>;

export interface Inferred {
  states: Arrays;
  /** For each row. */
  steps: Float32Array;
  converged: Float32Array;
}

interface Compiled {
  start: Graph;
  program: Program;
  memory: Arrays;
}

export function stateSpecs(tiers: Tier[], rows: number): Specs {
  return Object.fromEntries(tiers.map(({ name, shape }) => [name, { shape: [rows, sizeOf(shape)] }]));
}

/** Blocks have a fixed size, so that a row meets the same kernels whatever else is in its request. */
export class Inference {
  private readonly compiled = new Map<string, Promise<Compiled>>();
  private readonly specs: Specs;

  constructor(
    private readonly tiers: Tier[],
    private readonly settings: Settings,
    readonly rows: number,
    private readonly runtime: Runtime,
  ) {
    this.specs = stateSpecs(tiers, rows);
  }

  async run(weights: Weights, given: Given, mostSteps: number): Promise<Inferred> {
    const open = this.tiers.map(({ name }) => name).filter((name) => !given[name] || given[name].some(Number.isNaN));
    const partial = open.filter((name) => given[name]);
    const array = (name: string, data: Float32Array): Arrays[string] => ({ shape: this.specs[name].shape, data });
    const values = mapRecord(given, (data, name) =>
      array(name, partial.includes(name) ? data.map((value) => value || 0) : data),
    );
    const gaps = partial.map((name) => [
      `gaps/${name}`,
      array(
        name,
        given[name].map((value) => Number(Number.isNaN(value))),
      ),
    ]);
    const fixed = {
      ...withPrefix('weight/', weights),
      ...withPrefix('given/', values),
      ...Object.fromEntries(gaps),
      rate: scalarArray(this.settings.state_learning_rate),
      tolerance: scalarArray(this.settings.state_tolerance),
    };
    const active = { shape: [this.rows, 1], data: new Float32Array(this.rows).fill(Number(open.length > 0)) };
    let state: Arrays = { active, steps: zerosOf(active) };
    if (open.length > 0) {
      const key = `${open}/${partial}`;
      const pending = this.compiled.get(key) ?? this.compile(open, specsOf(fixed));
      this.compiled.set(key, pending);
      const { start, program, memory } = await pending;
      state = { ...state, ...withPrefix('memory/', memory), ...withPrefix('state/', await start.run(fixed)) };
      for (let done = 0; done < mostSteps && state.active.data.includes(1); done += STEPS_BETWEEN_CHECKS) {
        ({ state } = await program.run({ state, fixed, steps: Math.min(STEPS_BETWEEN_CHECKS, mostSteps - done) }));
      }
    }
    return {
      states: { ...values, ...underPrefix('state/', state) },
      steps: state.steps.data as Float32Array,
      converged: Float32Array.from(state.active.data, (flag) => 1 - flag),
    };
  }

  async release(): Promise<void> {
    for (const pending of this.compiled.values()) {
      const { start, program } = await pending;
      await Promise.all([start.release(), program.release()]);
    }
  }

  /** The top tier starts at zero, and each value below it at its prediction, unless it is given. */
  private startingStates(fixed: Tensors): Tensors {
    const settle = ({ name }: Tier, prediction: Tensor): Tensor => {
      const [given, gaps] = [fixed[`given/${name}`], fixed[`gaps/${name}`]];
      return gaps ? tf.add(given, tf.mul(gaps, prediction)) : (given ?? prediction);
    };
    const top = this.tiers[this.tiers.length - 1];
    const net = bindNet(underPrefix('weight/', fixed));
    return descend(net, this.tiers, settle(top, tf.zeros(this.specs[top.name].shape)), settle);
  }

  private slope(fixed: Tensors): Slope {
    return (states) => {
      const compute = (): { loss: Tensor; energy: Tensor } => {
        const all = { ...underPrefix('given/', fixed), ...states };
        const { total } = energyOf(bindNet(underPrefix('weight/', fixed)), this.tiers, all);
        return { loss: tf.sum(total), energy: tf.reshape(total, [-1, 1]) };
      };
      const { values, gradients } = differentiate(compute, states);
      const gaps = underPrefix('gaps/', fixed);
      const free = mapRecord(gradients, (gradient, name) => (gaps[name] ? tf.mul(gradient, gaps[name]) : gradient));
      return { energy: values.energy, gradients: free };
    };
  }

  /** `open` names the tiers that have something to infer. */
  private async compile(open: string[], fixedSpecs: Specs): Promise<Compiled> {
    const ofOpenTiers = <Value>(record: Record<string, Value>): Record<string, Value> => {
      return filterRecord(record, (name) => open.includes(name));
    };
    const optimizer = stateOptimizer(this.settings.state_optimizer);
    const memory = optimizer.memory(ofOpenTiers(this.specs), this.rows);
    const compute = (fixed: Tensors): Tensors => ofOpenTiers(this.startingStates(fixed));
    const start = await compileGraph({ inputs: fixedSpecs, compute }, this.runtime);
    const byRow = { shape: [this.rows, 1] };
    const carried = { ...withPrefix('state/', ofOpenTiers(this.specs)), ...withPrefix('memory/', specsOf(memory)) };
    const step: ProgramDefinition['step'] = ({ state, fixed }) => {
      const [states, slots] = [underPrefix('state/', state), underPrefix('memory/', state)];
      const next = optimizer.step(states, slots, state.active, this.slope(fixed), fixed.rate);
      const steepest = Object.values(next.gradients).map((gradient) => tf.max(tf.square(gradient), 1, true));
      const moving = tf.greaterEqual(
        steepest.reduce((most, own) => tf.maximum(most, own)),
        fixed.tolerance,
      );
      const progress = {
        active: tf.mul(state.active, tf.cast(moving, 'float32')),
        steps: tf.add(state.steps, state.active),
      };
      return { state: { ...withPrefix('state/', next.states), ...withPrefix('memory/', next.memory), ...progress } };
    };
    const definition = { state: { ...carried, active: byRow, steps: byRow }, fixed: fixedSpecs, step };
    return { start, memory, program: await compileProgram(definition, this.runtime) };
  }
}

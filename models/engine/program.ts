import type { Runtime } from '../core/context.js';
import { type Arrays, mapRecord, type Specs, underPrefix, withPrefix, zipRecord } from './arrays.js';
import type { ActualDevice } from './devices.js';
import { compileGraph } from './graph.js';
import { type ScanStep, scan } from './scan.js';
import type { Tensors } from './tf.js';
import { STEPS } from './tracing/free-axes.js';
import type { GraphDefinition } from './tracing/trace.js';

/** A step that is repeated, with state carried from each to the next. */
export interface ProgramDefinition {
  state: Specs;
  /** Different at each step. */
  inputs?: Specs;
  /** The same for all steps of one run. Work that depends on these alone is done once a run. */
  fixed?: Specs;
  /** The same for every run. They reach `step` among the fixed tensors. */
  constants?: Arrays;
  /** State that it does not return stays as it was. */
  step(tensors: { state: Tensors; inputs: Tensors; fixed: Tensors }): { state: Tensors; outputs?: Tensors };
}

export interface ProgramRun {
  state: Arrays;
  /** 1 by default. State is copied in and out once a run, so many steps a run are faster. */
  steps?: number;
  /** The numbers of all steps, one step after another. `shape` is that of one step. */
  inputs?: Arrays;
  fixed?: Arrays;
}

export interface Program {
  readonly device: ActualDevice;
  /** Returns new arrays and changes none. Each output has a first axis for the steps. */
  run(run: ProgramRun): Promise<{ state: Arrays; outputs: Arrays }>;
  release(): Promise<void>;
}

function repeated(definition: ProgramDefinition): GraphDefinition {
  const stateNames = Object.keys(definition.state);
  const inputNames = Object.keys(definition.inputs ?? {});
  const stacked = mapRecord(definition.inputs ?? {}, (spec) => ({ ...spec, shape: [STEPS, ...spec.shape] }));
  return {
    inputs: {
      ...withPrefix('state/', definition.state),
      ...withPrefix('input/', stacked),
      ...withPrefix('fixed/', definition.fixed ?? {}),
      counter: { shape: [STEPS, 1] },
    },
    constants: definition.constants,
    compute(tensors, constants) {
      const fixed = { ...constants, ...underPrefix('fixed/', tensors) };
      let outputNames: string[] = [];
      const step: ScanStep = (carry, slices) => {
        const state = zipRecord(stateNames, carry);
        const result = definition.step({ state, inputs: zipRecord(inputNames, slices), fixed });
        const unknown = Object.keys(result.state).find((name) => !Object.hasOwn(state, name));
        if (unknown !== undefined) throw new Error(`the step returns "${unknown}", which is not in the state`);
        outputNames = Object.keys(result.outputs ?? {});
        return { carry: Object.values({ ...state, ...result.state }), outputs: Object.values(result.outputs ?? {}) };
      };
      const initial = stateNames.map((name) => tensors[`state/${name}`]);
      const sequences = [...inputNames.map((name) => tensors[`input/${name}`]), tensors.counter];
      const { carry, outputs } = scan(step, initial, sequences);
      return {
        ...withPrefix('next/', zipRecord(stateNames, carry)),
        ...withPrefix('output/', zipRecord(outputNames, outputs)),
      };
    },
  };
}

export async function compileProgram(definition: ProgramDefinition, runtime: Runtime): Promise<Program> {
  const graph = await compileGraph(repeated(definition), runtime);
  return {
    device: graph.device,
    async run({ state, steps = 1, inputs = {}, fixed = {} }) {
      const stacked = mapRecord(inputs, ({ shape, data }) => ({ shape: [steps, ...shape], data }));
      const results = await graph.run({
        ...withPrefix('state/', state),
        ...withPrefix('input/', stacked),
        ...withPrefix('fixed/', fixed),
        counter: { shape: [steps, 1], data: new Float32Array(steps) },
      });
      return { state: underPrefix('next/', results), outputs: underPrefix('output/', results) };
    },
    release: () => graph.release(),
  };
}

import '@tensorflow/tfjs-backend-cpu';
import { expect } from 'vitest';
import { SINGLE_CPU } from '../../../models/core/context.js';
import { eagerGraph } from '../../../models/engine/eager.js';
import {
  type Arrays,
  compileGraph,
  type GraphDefinition,
  type NdArray,
  sizeOf,
  tf,
} from '../../../models/engine/index.js';
import { Random } from '../../../models/support/random.js';

// Silences the CPU backend's advice to install a native one.
tf.env().set('PROD', true);

export function randomArray(shape: number[], seed: number, [low, high] = [-1, 1]): NdArray<Float32Array> {
  const random = new Random(seed);
  return { shape, data: new Float32Array(sizeOf(shape)).map(() => low + (high - low) * random.uniform()) };
}

export async function runTraced(definition: GraphDefinition, inputs: Arrays, runtime = SINGLE_CPU): Promise<Arrays> {
  const graph = await compileGraph(definition, runtime);
  return graph.run(inputs).finally(() => graph.release());
}

/** The oracle: the same function on TensorFlow.js's own CPU backend. */
export function runOnTfjs(definition: GraphDefinition, inputs: Arrays): Promise<Arrays> {
  return eagerGraph(definition, 'cpu', 'cpu').run(inputs);
}

export function expectClose(actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance: number, label = '') {
  expect(actual.length, label).toBe(expected.length);
  const wrong = Array.from(expected).findIndex(
    (value, i) => !Object.is(value, actual[i]) && !(Math.abs(value - actual[i]) <= tolerance * (1 + Math.abs(value))),
  );
  expect(wrong, `${label}: ${actual[wrong]} should be ${expected[wrong]}`).toBe(-1);
}

export function expectSameArrays(actual: Arrays, expected: Arrays, tolerance = 2e-5) {
  expect(Object.keys(actual).sort()).toEqual(Object.keys(expected).sort());
  for (const [name, { shape, data }] of Object.entries(expected)) {
    expect(actual[name].shape, name).toEqual(shape);
    expect(actual[name].data.constructor, name).toBe(data.constructor);
    expectClose(actual[name].data, data, tolerance, name);
  }
}

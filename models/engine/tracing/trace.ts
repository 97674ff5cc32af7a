import { FitserveError, messageOf } from '../../support/errors.js';
import { type Arrays, BATCH, dtypeOf, LENGTH, mapRecord, type Specs, type TensorSpec } from '../arrays.js';
import { onBackend } from '../backends.js';
import { encodeOnnx } from '../onnx/codec.js';
import type { OnnxGraph } from '../onnx/model.js';
import { type Tensor, type Tensors, tf } from '../tf.js';
import { registerTracingBackend, TRACING_BACKEND, tensorOf, tracedValue } from './backend.js';
import { emitGraph, type Trace } from './emit.js';
import { type FreeAxis, TracesDiffer } from './free-axes.js';
import { ANYWHERE, withTarget } from './target.js';
import { CONTRIB, constant, type Value } from './values.js';

/** A function of named tensors, written in TensorFlow.js. */
export interface GraphDefinition {
  /** Shapes may hold BATCH and LENGTH. */
  inputs: Specs;
  /** Stored in the graph under their names, and never differentiated. */
  constants?: Arrays;
  /** Called several times, so it must not change anything outside itself. */
  compute(inputs: Tensors, constants: Tensors): Tensors;
}

export const CONSTANT_PREFIX = 'weights/';

const OPSET = 17;
const IR_VERSION = 8;
const FREE_MARKERS = [BATCH, LENGTH];

// For each free axis, its size in the two traces. A size that happens to equal a fixed one can change what gets
// simplified, and then the next row is tried.
const TRIAL_SIZES: [number, number][][] = [
  [
    [37, 41],
    [17, 23],
  ],
  [
    [43, 53],
    [13, 29],
  ],
  [
    [59, 61],
    [11, 19],
  ],
];

/** Runs `work` on the tracing backend, where tensors have shapes but no numbers. */
export function whileTracing<Result>(work: () => Result): Result {
  registerTracingBackend();
  try {
    return onBackend(TRACING_BACKEND, work);
  } catch (error) {
    const kernel = /^Kernel '(\w+)' not registered/.exec(messageOf(error));
    if (kernel) throw new FitserveError('unsupported', `the engine has no operation ${kernel[1]}`);
    const gradient = /gradient function not found for (\w+)/.exec(messageOf(error));
    if (gradient) throw new FitserveError('unsupported', `the engine has no gradient for the operation ${gradient[1]}`);
    throw error;
  }
}

function inputValue({ shape, dtype = 'float32' }: TensorSpec, sizes: number[], name?: string): Value {
  const sized = shape.map((length) => sizes[FREE_MARKERS.indexOf(length)] ?? length);
  return { shape: sized, type: dtype, level: 0, name };
}

/** A tensor that has a shape only, for finding out what a function asks for. */
export function placeholder(spec: TensorSpec): Tensor {
  const sizes = TRIAL_SIZES[0].map(([size]) => size);
  return tensorOf(inputValue(spec, sizes));
}

function traceOnce(definition: GraphDefinition, sizes: number[]): Trace {
  const inputs = mapRecord(definition.inputs, (spec, name) => inputValue(spec, sizes, name));
  const constants = mapRecord(definition.constants ?? {}, ({ data, shape }, name) => ({
    ...constant(data, shape, dtypeOf(data)),
    name: CONSTANT_PREFIX + name,
  }));
  return whileTracing(() => {
    const results = definition.compute(mapRecord(inputs, tensorOf), mapRecord(constants, tensorOf));
    const outputs = mapRecord(results, (result, name) => {
      if (Object.hasOwn(inputs, name)) throw new Error(`the output "${name}" has the name of an input`);
      return tracedValue(result.dtype === 'bool' ? tf.cast(result, 'int32') : result);
    });
    return { inputs: Object.values(inputs), outputs };
  });
}

function traceAt(definition: GraphDefinition, trial: [number, number][]): OnnxGraph {
  const [firstSizes, secondSizes] = [0, 1].map((trace) => trial.map((sizes) => sizes[trace]));
  const first = traceOnce(definition, firstSizes);
  const specs = Object.values(definition.inputs);
  const axes = FREE_MARKERS.flatMap((marker, i): FreeAxis[] => {
    const index = specs.findIndex(({ shape }) => shape.includes(marker));
    if (index < 0) return [];
    return [{ marker, sizes: trial[i], input: first.inputs[index], position: specs[index].shape.indexOf(marker) }];
  });
  return emitGraph(first, axes.length > 0 ? traceOnce(definition, secondSizes) : first, axes);
}

/** The function as an ONNX file with standard operators only, unless the target allows others. */
export function exportGraph(definition: GraphDefinition, target = ANYWHERE): Uint8Array {
  let difference = '';
  for (const trial of TRIAL_SIZES) {
    try {
      const graph = withTarget(target, () => traceAt(definition, trial));
      const opsetImport = [{ version: OPSET }, ...(target.contrib ? [{ domain: CONTRIB, version: 1 }] : [])];
      return encodeOnnx({ irVersion: IR_VERSION, producerName: 'fitserve', opsetImport, graph });
    } catch (error) {
      if (!(error instanceof TracesDiffer)) throw error;
      difference = error.message;
    }
  }
  throw new FitserveError('unsupported', `the function cannot be traced with a free axis: ${difference}`);
}

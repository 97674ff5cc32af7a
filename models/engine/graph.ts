import type { Runtime } from '../core/context.js';
import {
  type Arrays,
  dtypeOf,
  fromNamedTensors,
  mapRecord,
  type NumberArray,
  underPrefix,
  type Weights,
} from './arrays.js';
import type { ActualDevice } from './devices.js';
import { eagerGraph } from './eager.js';
import { decodeOnnx } from './onnx/codec.js';
import { ELEMENT_TYPES } from './onnx/model.js';
import { openSession, resolveDevice, type Session, type SessionTensor } from './session.js';
import { openCachedSession } from './session-cache.js';
import { loadTensorFlow, TENSORFLOW_BACKEND } from './tensorflow/load.js';
import { CONSTANT_PREFIX, exportGraph, type GraphDefinition } from './tracing/trace.js';

/** A function of named arrays, ready to run. */
export interface Graph {
  readonly device: ActualDevice;
  /** The inputs are only read, and the results are the caller's own. */
  run(inputs: Arrays): Promise<Arrays>;
  release(): Promise<void>;
}

function graphOn(session: Session): Graph {
  return {
    device: session.device,
    async run(inputs) {
      const feeds: Record<string, SessionTensor> = {};
      for (const { name } of session.inputs) {
        if (!Object.hasOwn(inputs, name)) throw new Error(`the graph's input "${name}" is missing`);
        const { data, shape } = inputs[name];
        feeds[name] = { type: dtypeOf(data), dims: shape, data };
      }
      return mapRecord(await session.run(feeds), ({ dims, data }) => ({ shape: [...dims], data: data as NumberArray }));
    },
    release: () => session.release(),
  };
}

/** Prepares a function on the runtime's engine. A graph of the same structure is compiled once in a process. */
export async function compileGraph(definition: GraphDefinition, runtime: Runtime): Promise<Graph> {
  if (runtime.engine === 'onnx') {
    const cpu = (await resolveDevice(runtime.device)) === 'cpu';
    const model = exportGraph(definition, { cpu, singleThread: cpu && runtime.threads < 2 });
    return graphOn(await openCachedSession(model, runtime));
  }
  const { device } = await loadTensorFlow(runtime);
  return eagerGraph(definition, TENSORFLOW_BACKEND, device);
}

/** Opens an exported graph, which runs on ONNX Runtime whatever engine trained it. */
export async function openGraph(model: Uint8Array, runtime: Runtime): Promise<Graph> {
  return graphOn(await openSession(model, runtime));
}

/** The named weights inside an exported graph, so that a model need not store them a second time. */
export function readWeights(model: Uint8Array): Weights {
  const floats = decodeOnnx(model).graph.initializer.filter(({ dataType }) => dataType === ELEMENT_TYPES.float32);
  const tensors = floats.map(({ name = '', dims, rawData = new Uint8Array() }) => ({
    name,
    type: 'FP32' as const,
    shape: dims,
    data: rawData,
  }));
  return underPrefix(CONSTANT_PREFIX, fromNamedTensors(tensors));
}

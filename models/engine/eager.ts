import { type Arrays, dtypeOf, mapRecord, type NdArray } from './arrays.js';
import { onBackend } from './backends.js';
import type { ActualDevice } from './devices.js';
import type { Graph } from './graph.js';
import { type Tensor, tf } from './tf.js';
import type { GraphDefinition } from './tracing/trace.js';

function toTensor({ data, shape }: NdArray): Tensor {
  return tf.tensor(data, shape, dtypeOf(data));
}

function toArray(tensor: Tensor): NdArray {
  // A copy, since the backend may hand back an array that an input still owns.
  const numbers = tensor.dataSync();
  return {
    shape: tensor.shape,
    data: tensor.dtype === 'float32' ? new Float32Array(numbers) : new Int32Array(numbers),
  };
}

/** Runs the function operation by operation on a TensorFlow.js backend, with no tracing. */
export function eagerGraph(definition: GraphDefinition, backend: string, device: ActualDevice): Graph {
  const constants = onBackend(backend, () =>
    mapRecord(definition.constants ?? {}, (array) => tf.keep(toTensor(array))),
  );
  const compute = (arrays: Arrays): Arrays => {
    const inputs = mapRecord(definition.inputs, (_, name) => toTensor(arrays[name]));
    return mapRecord(definition.compute(inputs, constants), toArray);
  };
  return {
    device,
    async run(arrays) {
      // Lets signals and messages in between runs, as a session does.
      await new Promise(setImmediate);
      return onBackend(backend, () => compute(arrays));
    },
    release: async () => tf.dispose(constants),
  };
}

// Every use of TensorFlow.js's engine, which its authors do not promise to keep. The package is pinned exactly, and
// test/models/engine/tfjs-internals.test.ts fails when any of this changes its meaning.
import type { TensorInfo } from '@tensorflow/tfjs-core';
import { type Tensor, type Tensors, tf } from './tf.js';

type EngineState = ReturnType<typeof tf.engine>['state'];
type TapeState = Partial<Pick<EngineState, 'gradientDepth' | 'kernelDepth'>> & {
  activeTape?: EngineState['activeTape'] | null;
};

function withTapeState<Result>(changes: TapeState, work: () => Result): Result {
  const { state } = tf.engine();
  const { activeTape, gradientDepth, kernelDepth } = state;
  Object.assign(state, changes);
  try {
    return work();
  } finally {
    Object.assign(state, { activeTape, gradientDepth, kernelDepth });
  }
}

/** Runs `work` with a tape of its own, even from inside a kernel or a gradient. */
export function withFreshTape<Result>(work: () => Result): Result {
  return withTapeState({ activeTape: null, gradientDepth: 0, kernelDepth: 0 }, work);
}

/** Runs `work` as if inside a kernel, where the tape records nothing. */
export function withoutRecording<Result>(work: () => Result): Result {
  return withTapeState({ kernelDepth: tf.engine().state.kernelDepth + 1 }, work);
}

/** The tensors that the operations of `work` read, of those that were made before it. */
export function outerTensorsReadBy(work: () => void): Tensor[] {
  const activeTape: EngineState['activeTape'] = [];
  // Ids count up.
  const firstId = tf.scalar(0).id;
  withTapeState({ activeTape, gradientDepth: 1, kernelDepth: 0 }, work);
  const read = new Set(activeTape.flatMap(({ inputs }) => Object.values(inputs ?? {})));
  return [...read].filter(({ id }) => id < firstId);
}

/** Whether the next operation will be differentiated. */
export function isRecording(): boolean {
  return tf.engine().isTapeOn();
}

/** As `isRecording`, but it holds inside a kernel too. */
export function isDifferentiating(): boolean {
  return tf.engine().state.gradientDepth > 0;
}

/** Unlike `tf.grads`, it gives nothing for a source that the scalar does not depend on, and does not throw. */
export function gradientsOf(scalar: () => Tensor, sources: Tensor[]): (Tensor | undefined)[] {
  return tf.engine().gradients(scalar, sources, undefined, true).grads;
}

/** Frees every tensor that `work` makes and does not keep. Unlike `tf.tidy`, it does not search the result. */
export function inScope<Result>(work: () => Result): Result {
  tf.engine().startScope();
  try {
    return work();
  } finally {
    tf.engine().endScope();
  }
}

/** Runs a kernel that has no public function. */
export function runKernel<Result extends Tensor | Tensor[]>(name: string, inputs: Tensors, attributes: object): Result {
  return tf.engine().runKernel(name, inputs, attributes as never);
}

/** A tensor for data that the current backend holds already. */
export function tensorFromInfo(info: TensorInfo): Tensor {
  return tf.engine().makeTensorFromTensorInfo(info);
}

/** A string tensor of these bytes, which need not be UTF-8. */
export function tensorOfByteStrings(items: Uint8Array[], shape: number[]): Tensor {
  return tf.engine().makeTensor(items as never, shape, 'string');
}

/** As `dataSync`, but strings stay bytes. */
export function storedElements({ dataId }: Tensor): ArrayLike<number> | Uint8Array[] {
  return tf.engine().readSync(dataId);
}

import { sameShape } from './arrays.js';
import { type Tensor, tf } from './tf.js';
import { gradientsOf, isRecording, outerTensorsReadBy, withFreshTape } from './tfjs-internals.js';
import { isTracing, tensorOf, tracedValue, withGradient } from './tracing/backend.js';
import { applyMany, type Value } from './tracing/values.js';

export interface Scanned {
  /** What goes on to the next step, with the same shapes. */
  carry: Tensor[];
  /** What each step gives. `scan` stacks them along a new first axis. */
  outputs: Tensor[];
}

export type ScanStep = (carry: Tensor[], slices: Tensor[]) => Scanned;

let depth = 0;

/** One ONNX Scan node, with no gradient. */
export function tracedScan(step: ScanStep, initial: Tensor[], sequences: Tensor[], reverse = false): Scanned {
  const level = ++depth;
  try {
    const variable = (tensor: Tensor, shape: number[]): Value => ({ shape, type: tracedValue(tensor).type, level });
    const carried = initial.map((tensor) => variable(tensor, tensor.shape));
    const slices = sequences.map((tensor) => variable(tensor, tensor.shape.slice(1)));
    const result = step(carried.map(tensorOf), slices.map(tensorOf));
    const [next, outputs] = [result.carry.map(tracedValue), result.outputs.map(tracedValue)];
    for (const [i, { shape, type }] of carried.entries()) {
      if (next.length === carried.length && sameShape(next[i].shape, shape) && next[i].type === type) continue;
      throw new Error(`scan: carry ${i} comes in as ${type} [${shape}] and must go out the same`);
    }
    const stacked = outputs.map(({ shape, type }) => ({ shape: [sequences[0].shape[0], ...shape], type }));
    const attributes = {
      num_scan_inputs: sequences.length,
      ...(reverse && { scan_input_directions: sequences.map(() => 1) }),
      ...(reverse && outputs.length > 0 && { scan_output_directions: outputs.map(() => 1) }),
    };
    const body = { level, inputs: [...carried, ...slices], outputs: [...next, ...outputs] };
    const inputs = [...initial, ...sequences].map(tracedValue);
    const results = applyMany('Scan', inputs, [...next, ...stacked], attributes, body).map(tensorOf);
    return { carry: results.slice(0, next.length), outputs: results.slice(next.length) };
  } finally {
    depth--;
  }
}

function eagerScan(step: ScanStep, initial: Tensor[], sequences: Tensor[]): Scanned {
  const slices = sequences.map((sequence) => tf.unstack(sequence));
  const collected: Tensor[][] = [];
  let carry = initial.map((tensor) => tf.clone(tensor));
  for (let t = 0; t < sequences[0].shape[0]; t++) {
    const previous = carry;
    const current = slices.map((slice) => slice[t]);
    [carry, collected[t]] = tf.tidy(() => {
      const result = step(previous, current);
      return [result.carry, result.outputs].map((tensors) => tensors.map((tensor) => tf.clone(tensor)));
    });
    tf.dispose(previous);
  }
  return { carry, outputs: collected[0].map((_, i) => tf.stack(collected.map((outputs) => outputs[i]))) };
}

const isFloat = (tensor: Tensor): boolean => tensor.dtype === 'float32';

/** The tensors from outside that a step reads, such as weights: those on its tape that are older than the step. */
function capturedBy(step: ScanStep, initial: Tensor[], sequences: Tensor[]): Tensor[] {
  const cloning: ScanStep = (carry, slices) => {
    const result = step(carry, slices);
    for (const tensor of [...result.carry, ...result.outputs]) tf.clone(tensor);
    return result;
  };
  return outerTensorsReadBy(() => tracedScan(cloning, initial, sequences)).filter(isFloat);
}

/** The gradient of each of `sources`, given the gradient of each tensor that `compute` returns. */
function pullBack(compute: () => Tensor[], dys: Tensor[], sources: Tensor[]): Tensor[] {
  const joined = (): Tensor => {
    const results = compute();
    const gradient = (): Tensor[] => dys;
    return withGradient(results, () => ({ outputs: [tf.scalar(0)], gradient }))[0];
  };
  const grads = withFreshTape(() => gradientsOf(joined, sources));
  return sources.map((source, i) => grads[i] ?? tf.zeros(source.shape));
}

/** Keeps each step's incoming carry, and goes backwards through the steps, computing each again. */
function differentiableScan(step: ScanStep, initial: Tensor[], sequences: Tensor[]): Scanned {
  const captured = capturedBy(step, initial, sequences);
  const carries = initial.length;
  const results = withGradient([...initial, ...captured, ...sequences], () => {
    const remembering: ScanStep = (carry, slices) => {
      const result = step(carry, slices);
      return { carry: result.carry, outputs: [...carry, ...result.outputs] };
    };
    const forward = tracedScan(remembering, initial, sequences);
    const backwardStep: ScanStep = (sums, slices) => {
      const [carry, inputs] = [slices.slice(0, carries), slices.slice(carries, carries + sequences.length)];
      const dys = [...sums.slice(0, carries), ...slices.slice(carries + sequences.length)];
      const again = (): Tensor[] => {
        const result = step(carry, inputs);
        return [...result.carry, ...result.outputs];
      };
      const gradients = pullBack(again, dys, [...carry, ...captured, ...inputs]);
      const next = sums.map((sum, i) => (i < carries ? gradients[i] : tf.add(sum, gradients[i])));
      return { carry: next, outputs: gradients.slice(sums.length) };
    };
    const gradient = (given: Tensor[]): Tensor[] => {
      const dys = given.map((dy) => tf.cast(dy, 'float32'));
      const sums = [...dys.slice(0, carries), ...captured.map((tensor) => tf.zerosLike(tensor))];
      const saved = [...forward.outputs.slice(0, carries), ...sequences, ...dys.slice(carries)];
      const backward = tracedScan(backwardStep, sums, saved, true);
      return [...backward.carry, ...backward.outputs];
    };
    return { outputs: [...forward.carry, ...forward.outputs.slice(carries)], gradient };
  });
  return { carry: results.slice(0, carries), outputs: results.slice(carries) };
}

/**
 * A loop along the first axis of `sequences`, which compiles as one step however long they are. `step` may read
 * weights from its closure, and is differentiated through. Random draws must come in as a sequence.
 */
export function scan(step: ScanStep, initial: Tensor[], sequences: Tensor[]): Scanned {
  if (sequences.length === 0) throw new Error('scan needs a sequence to count its steps; tf.range(0, n) will do');
  if (!isTracing()) return eagerScan(step, initial, sequences);
  return (isRecording() ? differentiableScan : tracedScan)(step, initial, sequences);
}

// Recurrences over time-major sequences. Input projections are taken out of the loop, and when tracing, so is every
// part of the gradient that does not depend on the later steps.
import { type ScanStep, scan, tracedScan } from './scan.js';
import { type Tensor, tf } from './tf.js';
import { isRecording } from './tfjs-internals.js';
import { isTracing, withGradient } from './tracing/backend.js';

export interface Recurrence {
  /** [time, batch, units]. */
  outputs: Tensor;
  /** The last state: the output for a GRU, the output and the cell for an LSTM. */
  state: Tensor[];
}

const sigmoidSlope = (y: Tensor): Tensor => tf.sub(y, tf.square(y));
const tanhSlope = (y: Tensor): Tensor => tf.sub(1, tf.square(y));
const asRows = (x: Tensor): Tensor => tf.reshape(x, [-1, x.shape[x.rank - 1]]);
const ownGradientPays = (): boolean => isTracing() && isRecording();

/** Gates are ordered input, forget, candidate, output. Returns the new state, then what the gradient needs. */
function lstmStep(projected: Tensor, [hidden, cell]: Tensor[], kernel: Tensor): Tensor[] {
  const [i, f, g, o] = tf.split(tf.add(tf.matMul(hidden, kernel), projected), 4, 1);
  const [input, forget, candidate, output] = [tf.sigmoid(i), tf.sigmoid(f), tf.tanh(g), tf.sigmoid(o)];
  const [written, kept] = [tf.mul(input, candidate), tf.mul(forget, cell)];
  const nextCell = tf.add(written, kept);
  const squashed = tf.tanh(nextCell);
  return [tf.mul(output, squashed), nextCell, input, forget, candidate, output, written, kept, squashed];
}

/** The gradient of the recurrent kernel, from each step's incoming output and the gradient of its product. */
function kernelGradient(first: Tensor, outputs: Tensor, dProducts: Tensor): Tensor {
  const earlier = tf.slice(tf.concat([tf.expandDims(first, 0), outputs]), 0, outputs.shape[0]);
  return tf.matMul(asRows(earlier), asRows(dProducts), true, false);
}

function lstmWithGradient(projected: Tensor, state: Tensor[], kernel: Tensor): Tensor[] {
  return withGradient([projected, kernel, ...state], () => {
    const step: ScanStep = (carry, [slice]) => {
      const [hidden, cell, ...parts] = lstmStep(slice, carry, kernel);
      return { carry: [hidden, cell], outputs: [hidden, ...parts] };
    };
    const forward = tracedScan(step, state, [projected]);
    const [outputs, input, forget, candidate, output, written, kept, squashed] = forward.outputs;
    const backwardStep: ScanStep = ([dLater, dLaterCell], [dOutput, slopes, cellSlope, keep]) => {
      const dHidden = tf.add(dLater, dOutput);
      const dCell = tf.add(dLaterCell, tf.mul(dHidden, cellSlope));
      const dGates = tf.mul(tf.concat([dCell, dCell, dCell, dHidden], 1), slopes);
      return { carry: [tf.matMul(dGates, tf.transpose(kernel)), tf.mul(dCell, keep)], outputs: [dGates] };
    };
    const gradient = ([dOutputs, ...dState]: Tensor[]): Tensor[] => {
      // How each gate's argument moves the cell, or for the last gate the output; and how the cell moves the output.
      const slopes = [
        tf.sub(written, tf.mul(written, input)),
        tf.sub(kept, tf.mul(kept, forget)),
        tf.sub(input, tf.mul(written, candidate)),
        tf.sub(outputs, tf.mul(outputs, output)),
      ];
      const cellSlope = tf.sub(output, tf.mul(outputs, squashed));
      const backward = tracedScan(backwardStep, dState, [dOutputs, tf.concat(slopes, 2), cellSlope, forget], true);
      const [dGates] = backward.outputs;
      return [dGates, kernelGradient(state[0], outputs, dGates), ...backward.carry];
    };
    return { outputs: [outputs, ...forward.carry], gradient };
  });
}

/** Gates are ordered reset, update, candidate. Returns the new state, then what the gradient needs. */
function gruStep(projected: Tensor, hidden: Tensor, kernel: Tensor, bias: Tensor): Tensor[] {
  const units = bias.size;
  const [inputGates, inputCandidate] = tf.split(projected, [2 * units, units], 1);
  const [hiddenGates, product] = tf.split(tf.matMul(hidden, kernel), [2 * units, units], 1);
  const [reset, update] = tf.split(tf.sigmoid(tf.add(inputGates, hiddenGates)), 2, 1);
  const recalled = tf.add(product, bias);
  const candidate = tf.tanh(tf.add(inputCandidate, tf.mul(reset, recalled)));
  const gap = tf.sub(hidden, candidate);
  return [tf.add(candidate, tf.mul(update, gap)), reset, update, candidate, recalled, gap];
}

function gruWithGradient(projected: Tensor, first: Tensor, kernel: Tensor, bias: Tensor): Tensor[] {
  return withGradient([projected, kernel, bias, first], () => {
    const forward = tracedScan(
      ([previous], [slice]) => {
        const [hidden, reset, update, candidate, recalled, gap] = gruStep(slice, previous, kernel, bias);
        // How the candidate's argument moves the output, then how each part of the recurrent product does.
        const candidateSlope = tf.mul(tf.sub(1, update), tanhSlope(candidate));
        const slopes = [
          tf.mul(tf.mul(candidateSlope, recalled), sigmoidSlope(reset)),
          tf.mul(gap, sigmoidSlope(update)),
          tf.mul(candidateSlope, reset),
        ];
        return { carry: [hidden], outputs: [hidden, tf.concat(slopes, 1), candidateSlope, update] };
      },
      [first],
      [projected],
    );
    const [outputs, ...saved] = forward.outputs;
    const gradient = ([dOutputs, dLast]: Tensor[]): Tensor[] => {
      const backward = tracedScan(
        ([dLater], [dOutput, slopes, candidateSlope, update]) => {
          const dHidden = tf.add(dLater, dOutput);
          const dProduct = tf.mul(tf.concat([dHidden, dHidden, dHidden], 1), slopes);
          const dEarlier = tf.add(tf.matMul(dProduct, kernel, false, true), tf.mul(dHidden, update));
          return { carry: [dEarlier], outputs: [dProduct, tf.mul(dHidden, candidateSlope)] };
        },
        [dLast],
        [dOutputs, ...saved],
        true,
      );
      const [dProducts, dCandidates] = backward.outputs;
      const [dGates, dRecalled] = tf.split(dProducts, [2 * bias.size, bias.size], 2);
      const dKernel = kernelGradient(first, outputs, dProducts);
      return [tf.concat([dGates, dCandidates], 2), dKernel, tf.sum(asRows(dRecalled), 0), ...backward.carry];
    };
    return { outputs: [outputs, ...forward.carry], gradient };
  });
}

function recur(projected: Tensor, state: Tensor[], step: (slice: Tensor, state: Tensor[]) => Tensor[]): Recurrence {
  if (projected.shape[0] === 1) {
    const next = step(tf.squeeze(projected, [0]), state);
    return { outputs: tf.expandDims(next[0], 0), state: next };
  }
  const { carry, outputs } = scan(
    (previous, [slice]) => {
      const next = step(slice, previous);
      return { carry: next, outputs: [next[0]] };
    },
    state,
    [projected],
  );
  return { outputs: outputs[0], state: carry };
}

/** `projected` is [time, batch, 4 × units], and `kernel` is [units, 4 × units]. */
export function lstmRecurrence(projected: Tensor, state: Tensor[], kernel: Tensor): Recurrence {
  if (!ownGradientPays())
    return recur(projected, state, (slice, previous) => lstmStep(slice, previous, kernel).slice(0, 2));
  const [outputs, ...last] = lstmWithGradient(projected, state, kernel);
  return { outputs, state: last };
}

/** `projected` is [time, batch, 3 × units]. `bias` is added to the candidate's recurrent part before the reset. */
export function gruRecurrence(projected: Tensor, state: Tensor[], kernel: Tensor, bias: Tensor): Recurrence {
  if (!ownGradientPays())
    return recur(projected, state, (slice, [previous]) => gruStep(slice, previous, kernel, bias).slice(0, 1));
  const [outputs, ...last] = gruWithGradient(projected, state[0], kernel, bias);
  return { outputs, state: last };
}

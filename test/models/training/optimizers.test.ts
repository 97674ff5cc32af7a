import { describe, it } from 'vitest';
import { sizeOf, tf } from '../../../models/engine/index.js';
import { OPTIMIZERS, trainNetwork } from '../../../models/training/index.js';
import { expectClose, randomArray } from '../engine/support.js';
import { fitContext } from './support.js';

const STEPS = 12;
const RATE = 0.05;
// The matrix is large enough to take Adam's path for large weights.
const START = { matrix: randomArray([128, 128], 1), bias: randomArray([3], 2) };
const steepnessAt = (step: number) => [1, 0.001, 5][step % 3];

/** Each optimiser as its paper states it, in 64-bit numbers, on the loss steepness × (w − 3)² / 2. */
function byTheBook({ name, weightDecay = 0, clipNorm = Infinity }): number[] {
  const weights = [...START.matrix.data, ...START.bias.data];
  const [first, second] = [weights.map(() => 0), weights.map(() => 0)];
  for (let t = 1; t <= STEPS; t++) {
    const gradients = weights.map((weight) => steepnessAt(t - 1) * (weight - 3));
    const clipping = Math.min(1, clipNorm / Math.sqrt(gradients.reduce((sum, g) => sum + g * g, 0)));
    for (let i = 0; i < weights.length; i++) {
      const decay = i < sizeOf(START.matrix.shape) ? weightDecay : 0;
      const g = gradients[i] * clipping + (name === 'adamw' ? 0 : decay * weights[i]);
      if (name === 'adamw') weights[i] *= 1 - RATE * decay;
      if (name === 'sgd') {
        first[i] = 0.9 * first[i] + g;
        weights[i] -= RATE * first[i];
      } else if (name === 'rmsprop' || name === 'adagrad') {
        second[i] = name === 'adagrad' ? second[i] + g * g : 0.99 * second[i] + 0.01 * g * g;
        weights[i] -= (RATE * g) / (Math.sqrt(second[i]) + 1e-3);
      } else {
        first[i] = 0.9 * first[i] + 0.1 * g;
        second[i] = 0.999 * second[i] + 0.001 * g * g;
        weights[i] -= (RATE * first[i]) / (1 - 0.9 ** t) / (Math.sqrt(second[i] / (1 - 0.999 ** t)) + 1e-3);
      }
    }
  }
  return weights;
}

describe.each(OPTIMIZERS)('%s', (name) => {
  it.each([{}, { weightDecay: 0.002, clipNorm: 50 }])('takes the steps of its definition with %j', async (extra) => {
    const loss = (net, { steepness }) => {
      const terms = Object.entries(START).map(([key, { shape }]) =>
        tf.sum(tf.squaredDifference(net.weight(key, shape), 3)),
      );
      return tf.mul(tf.addN(terms), tf.div(steepness, 2));
    };
    const { weights } = await trainNetwork(
      {
        batch: { steepness: { shape: [] } },
        fill: ({ steepness }, { step }) => void steepness.fill(steepnessAt(step)),
        loss,
        initialWeights: START,
        optimizer: { name, learningRate: RATE, epsilon: 1e-3, ...extra },
        budget: STEPS,
      },
      fitContext(),
    );
    expectClose([...weights.matrix.data, ...weights.bias.data], byTheBook({ name, ...extra }), 5e-5);
  });
});

// Two networks that were designed for tables. Each gives the scores of its members, as [members, rows, outputs].
import { dense, dropout, init, type Net, type Tensor, tf } from '../../../engine/index.js';
import { ACTIVATIONS } from './activations.js';
import type { Body } from './architecture.js';
import type { Settings } from './settings.js';

type Sizes = Settings & { hidden_sizes: number[] };

/** RealMLP's: 16 frequencies, drawn with a deviation of 0.1, give 3 numbers. */
const PERIODIC = { frequencies: 16, deviation: 0.1, size: 3 };
/** Beyond this many, the numbers are mostly indicators or words, and their embeddings would be most of the work. */
export const MOST_EMBEDDED_NUMBERS = 64;
/** RealMLP's factors on the learning rate. Under Adam, a weight that is used times a factor learns that much faster. */
const RATES = { scale: 6, slow: 0.1 };

const unitsOf = ({ hidden_sizes, width }: Sizes): number[] =>
  hidden_sizes.map((units) => Math.max(1, Math.round(units * width)));

/** A weight that learns at `rate` times the usual pace. It starts at a value, or drawn with a deviation. */
function paced(net: Net, name: string, shape: number[], rate: number, start: number | { deviation: number }): Tensor {
  const first = typeof start === 'number' ? start / rate : init.normal(start.deviation / rate);
  return tf.mul(net.weight(name, shape, { init: first }), rate);
}

/** The inputs, and for each number a learned mix of waves of it (Gorishniy, Rubachev and Babenko, 2022). */
function withPeriodic(net: Net, rows: Tensor, numbers: Tensor | undefined, rate: number): Tensor {
  const count = numbers?.shape[1] ?? 0;
  if (!numbers || count > MOST_EMBEDDED_NUMBERS) return rows;
  const { frequencies, deviation, size } = PERIODIC;
  const waves = [count, 1, frequencies];
  const byColumn = tf.reshape(tf.transpose(numbers), [count, -1, 1]);
  const angles = tf.mul(byColumn, tf.mul(paced(net, 'periodic/frequency', waves, rate, { deviation }), 2 * Math.PI));
  const values = tf.cos(tf.add(angles, paced(net, 'periodic/phase', waves, rate, { deviation: Math.PI })));
  const mix = paced(net, 'periodic/kernel', [count, frequencies, size], rate, { deviation: frequencies ** -0.5 });
  return tf.concat([rows, tf.reshape(tf.transpose(tf.matMul(values, mix), [1, 0, 2]), [-1, count * size])], 1);
}

/**
 * TabM-mini (Gorishniy, Kotelnikov and Babenko, 2025): members that share their hidden layers, each with its own scale
 * on every input and its own output layer.
 */
export function tabmBody(settings: Sizes & { members: number }): Body {
  const { members } = settings;
  return (net, { rows, numbers }, base) => {
    const inputs = withPeriodic(net, rows, numbers, 1);
    const width = inputs.shape[1] ?? 0;
    const scales = net.weight('members/scale', [members, 1, width], { init: init.normal(1) });
    let x: Tensor = tf.reshape(tf.mul(tf.reshape(inputs, [1, -1, width]), scales), [-1, width]);
    for (const [i, units] of unitsOf(settings).entries())
      x = dropout(net, ACTIVATIONS[settings.activation].apply(dense(net, `hidden${i}`, x, units)), settings.dropout);
    const last = x.shape[1] ?? 0;
    const heads = net.weight('output/kernel', [members, last, base.length], { init: 0 });
    const bias = net.weight('output/bias', [base.length], { init: () => Float32Array.from(base) });
    return tf.add(tf.matMul(tf.reshape(x, [members, -1, last]), heads), bias);
  };
}

/**
 * The network of RealMLP (Holzmüller, Grinsztajn and Steinwart, 2024): periodic embeddings, a learned scale on each
 * input, layers in the neural tangent parametrisation, and activations that learn how far to bend.
 */
export function realMlpBody(settings: Sizes): Body {
  return (net, { rows, numbers }, base) => {
    const linear = (name: string, x: Tensor, units: number, deviation: number): Tensor => {
      const width = x.shape[1] ?? 0;
      return tf.matMul(
        x,
        paced(net, `${name}/kernel`, [width, units], width ** -0.5, { deviation: deviation / Math.sqrt(width) }),
      );
    };
    let x = withPeriodic(net, rows, numbers, RATES.slow);
    x = tf.mul(x, paced(net, 'scale', [x.shape[1] ?? 0], RATES.scale, 1));
    for (const [i, units] of unitsOf(settings).entries()) {
      const bias = paced(net, `hidden${i}/bias`, [units], RATES.slow, { deviation: 0.5 });
      const sums = tf.add(linear(`hidden${i}`, x, units, 1), bias);
      const bend = paced(net, `hidden${i}/bend`, [units], RATES.slow, 1);
      x = tf.add(sums, tf.mul(tf.sub(ACTIVATIONS[settings.activation].apply(sums), sums), bend));
      x = dropout(net, x, settings.dropout);
    }
    const bias = tf.add(paced(net, 'output/bias', [base.length], RATES.slow, 0), tf.tensor1d(Array.from(base)));
    return tf.reshape(tf.add(linear('output', x, base.length, 0), bias), [1, -1, base.length]);
  };
}

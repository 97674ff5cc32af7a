// The layers that both models are made of, which are T5's. They keep the names of the safetensors.
import { dense, type Net, type Tensor, tf, widthOf } from '../../engine/index.js';
import type { ChronosConfig } from './config.js';

/** Far below any score, yet finite, so that a query with no visible key gives no NaN. */
const HIDDEN_SCORE = -1e9;
const REGISTER_TOKEN = 1;

/** What to add to attention's scores, from 1 for a key that counts and 0 for one that does not. */
export function maskBias(visible: Tensor): Tensor {
  return tf.mul(tf.sub(1, visible), HIDDEN_SCORE);
}

export class Layers {
  constructor(
    readonly net: Net,
    private readonly config: ChronosConfig,
  ) {}

  linear(name: string, x: Tensor, units: number): Tensor {
    return dense(this.net, name, x, units, { bias: false });
  }

  rmsNorm(name: string, x: Tensor): Tensor {
    const inverse = tf.rsqrt(tf.add(tf.mean(tf.square(x), -1, true), this.config.epsilon));
    return tf.mul(tf.mul(x, inverse), this.net.weight(`${name}.weight`, [widthOf(x)]));
  }

  /** The patch embedding and the head: a hidden layer beside a linear path. */
  residualBlock(name: string, x: Tensor, units: number): Tensor {
    const hidden = tf.relu(dense(this.net, `${name}.hidden_layer`, x, this.config.feedForwardWidth));
    const output = dense(this.net, `${name}.output_layer`, hidden, units);
    return tf.add(output, dense(this.net, `${name}.residual_layer`, x, units));
  }

  /** A row of the token table, `[1, width]`. */
  token(id: number): Tensor {
    return tf.slice(this.net.weight('shared.weight', [2, this.config.width]), [id, 0], [1, -1]);
  }

  /** `[rows, tokens, width]`. The token at which `register`, `[tokens, 1]`, is 1 is the learned one. */
  embed(patches: Tensor, register: Tensor): Tensor {
    const embedded = this.residualBlock('input_patch_embedding', patches, this.config.width);
    return tf.add(tf.mul(embedded, tf.sub(1, register)), tf.mul(register, this.token(REGISTER_TOKEN)));
  }

  /** A whole sublayer, with its normalisation and its skip connection. */
  feedForward(layer: string, part: string, x: Tensor): Tensor {
    const normal = this.rmsNorm(`${layer}.layer_norm`, x);
    const hidden = tf.relu(this.linear(`${layer}.${part}.wi`, normal, this.config.feedForwardWidth));
    return tf.add(x, this.linear(`${layer}.${part}.wo`, hidden, this.config.width));
  }

  /** Projects `[batch, length, width]` to queries, keys or values: `[batch, heads, length, headWidth]`. */
  toHeads(name: string, x: Tensor): Tensor {
    const { heads, headWidth } = this.config;
    const projected = this.linear(name, x, heads * headWidth);
    return tf.transpose(tf.reshape(projected, [...x.shape.slice(0, 2), heads, headWidth]), [0, 2, 1, 3]);
  }

  fromHeads(name: string, x: Tensor): Tensor {
    const [batch, heads, length, headWidth] = x.shape;
    const joined = tf.reshape(tf.transpose(x, [0, 2, 1, 3]), [batch, length, heads * headWidth]);
    return this.linear(name, joined, this.config.width);
  }

  /** Dot-product attention. As in T5, the scores are not divided by the root of the width. */
  attend(query: Tensor, key: Tensor, value: Tensor, bias: Tensor): Tensor {
    return tf.matMul(tf.softmax(tf.add(tf.matMul(query, key, false, true), bias)), value);
  }
}

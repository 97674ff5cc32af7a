// The layers that both models are made of, which are T5's. They keep the names of the safetensors.
import { attend, dense, type Net, type Tensor, tf, widthOf } from '../../engine/index.js';
import type { ChronosConfig } from './config.js';

const REGISTER_TOKEN = 1;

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

  /** To queries, keys or values, with the heads side by side. */
  toHeads(name: string, x: Tensor): Tensor {
    return this.linear(name, x, this.config.heads * this.config.headWidth);
  }

  fromHeads(name: string, x: Tensor): Tensor {
    return this.linear(name, x, this.config.width);
  }

  /** T5 does not divide its scores by the root of a head's width, so the queries are multiplied by it first. */
  attend([query, key, value]: Tensor[], options: { mask: Tensor; bias?: Tensor; heads?: number }): Tensor {
    const { heads = this.config.heads } = options;
    return attend(tf.mul(query, Math.sqrt(widthOf(query) / heads)), key, value, { ...options, heads });
  }
}

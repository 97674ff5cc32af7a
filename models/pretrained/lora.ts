// Low-rank adaptation (Hu et al. 2021): a frozen kernel W acts as W + (alpha / rank) A B, and only A and B learn.
import { filterRecord, init, mapRecord, type Net, tf, type Weights } from '../engine/index.js';

const PREFIX = 'lora/';

export interface Lora {
  rank: number;
  alpha: number;
}

export function isLoraWeight(name: string): boolean {
  return name.startsWith(PREFIX);
}

/** The `dense` layers that `adapts` chooses by name get the two matrices. B starts at zero, so nothing changes at first. */
export function withLora(net: Net, { rank, alpha }: Lora, adapts: (layer: string) => boolean): Net {
  return {
    ...net,
    multiply(layer, rows, kernel) {
      const product = net.multiply?.(layer, rows, kernel) ?? tf.matMul(rows, kernel);
      if (!adapts(layer)) return product;
      const [inputs, outputs] = kernel.shape;
      const down = net.weight(`${PREFIX}${layer}/down`, [inputs, rank], { init: init.uniform(inputs ** -0.5) });
      const up = net.weight(`${PREFIX}${layer}/up`, [rank, outputs], { init: 0 });
      return tf.add(product, tf.matMul(tf.mul(tf.matMul(rows, down), alpha / rank), up));
    },
  };
}

/** Adds the matrices among `weights` into copies of their kernels, so that the plain network serves at no extra cost. */
export function mergeLora(weights: Weights, { rank, alpha }: Lora): Weights {
  return mapRecord(
    filterRecord(weights, (name) => !isLoraWeight(name)),
    (kernel, name) => {
      const [down, up] = ['/down', '/up'].map((part) => weights[PREFIX + name.replace(/\/kernel$/, part)]?.data);
      if (!down || !up) return kernel;
      const [inputs, outputs] = kernel.shape;
      const data = kernel.data.slice();
      for (let input = 0; input < inputs; input++) {
        for (let r = 0; r < rank; r++) {
          const factor = (down[input * rank + r] * alpha) / rank;
          for (let output = 0; output < outputs; output++)
            data[input * outputs + output] += factor * up[r * outputs + output];
        }
      }
      return { shape: kernel.shape, data };
    },
  );
}

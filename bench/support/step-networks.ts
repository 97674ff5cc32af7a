// The networks whose training step is timed. bench/peers/torch_step.py builds the same ones.
import {
  conv2d,
  crossEntropy,
  dense,
  gru,
  lstm,
  mapRecord,
  type Net,
  type Specs,
  type Tensor,
  tf,
  zerosOf,
} from '../../models/engine/index.js';
import { Random } from '../../models/support/random.js';
import type { TrainingJob } from '../../models/training/index.js';

const CLASSES = 10;
const STORED_BATCHES = 8;

type Network = Pick<TrainingJob, 'batch' | 'loss'>;

const flatten = (x: Tensor): Tensor => tf.reshape(x, [x.shape[0], -1]);

function gaussianLoss(parameters: Tensor, target: Tensor): Tensor {
  const [mean, raw] = tf.unstack(parameters, 2);
  const scale = tf.add(tf.softplus(raw), 1e-3);
  return tf.mean(tf.add(tf.log(scale), tf.mul(tf.square(tf.div(tf.sub(target, mean), scale)), 0.5)));
}

function classifier(shape: number[], logits: (net: Net, x: Tensor) => Tensor): Network {
  const batch: Specs = { x: { shape }, y: { shape: [shape[0]], dtype: 'int32' } };
  return { batch, loss: (net, { x, y }) => tf.mean(crossEntropy(logits(net, x), y)) };
}

function recurrent(layer: typeof lstm): Network {
  return {
    batch: { x: { shape: [96, 32, 50] }, y: { shape: [96, 32] } },
    loss(net, { x, y }) {
      const { outputs } = layer(net, 'second', layer(net, 'first', x, 40).outputs, 40);
      return gaussianLoss(dense(net, 'output', outputs, 2), y);
    },
  };
}

function pooledConvolution(net: Net, name: string, x: Tensor, filters: number): Tensor {
  return tf.maxPool(tf.relu(conv2d(net, name, x, filters, { size: 5, padding: 'valid' })) as never, 2, 2, 'valid');
}

export const STEP_NETWORKS: Record<string, Network> = {
  'feed-forward': {
    batch: { x: { shape: [32, 100] }, y: { shape: [32, 48] } },
    loss(net, { x, y }) {
      const hidden = tf.reshape(tf.relu(dense(net, 'hidden', x, 480)), [32, 48, 10]);
      return gaussianLoss(dense(net, 'output', hidden, 2), y);
    },
  },
  mlp: classifier([128, 784], (net, x) => {
    const hidden = tf.relu(dense(net, 'second', tf.relu(dense(net, 'first', x, 512)), 512));
    return dense(net, 'output', hidden, CLASSES);
  }),
  lenet: classifier([128, 28, 28, 1], (net, x) => {
    const features = pooledConvolution(net, 'second', pooledConvolution(net, 'first', x, 8), 16);
    return dense(net, 'output', tf.relu(dense(net, 'hidden', flatten(features), 120)), CLASSES);
  }),
  vgg: classifier([64, 28, 28, 1], (net, x) => {
    let hidden = x;
    for (const [i, filters] of [32, 32, 64, 64].entries()) {
      hidden = tf.relu(conv2d(net, `convolution${i}`, hidden, filters, { size: 3 }));
      if (i % 2 === 1) hidden = tf.maxPool(hidden as never, 2, 2, 'valid');
    }
    return dense(net, 'output', flatten(hidden), CLASSES);
  }),
  lstm: recurrent(lstm),
  gru: recurrent(gru),
};

/** Adam on a few random batches, which are copied in at each step as a real sampler's would be. */
export function stepJob(network: Network, budget: number): TrainingJob {
  const random = new Random(0);
  const batches = Array.from({ length: STORED_BATCHES }, () =>
    mapRecord(network.batch, (spec) =>
      zerosOf(spec).data.map(() => (spec.dtype ? random.int(CLASSES) : random.normal())),
    ),
  );
  return {
    ...network,
    fill(batch, { step }) {
      for (const [name, data] of Object.entries(batches[step % STORED_BATCHES])) batch[name].set(data);
    },
    optimizer: { name: 'adam', learningRate: 1e-3 },
    budget,
    validateEvery: budget,
  };
}

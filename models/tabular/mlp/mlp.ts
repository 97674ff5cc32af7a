import {
  compileNetwork,
  exportNetwork,
  type NetworkFunction,
  openGraph,
  readWeights,
  tf,
  toNamedTensors,
  type Weights,
} from '../../engine/index.js';
import { epochSampler, OPTIMIZERS, type TrainingJob, trainNetwork } from '../../training/index.js';
import { fitLink, type Link, meanLoss } from '../../trees/losses.js';
import { sliceMatrix } from '../../trees/matrix.js';
import { weightedMean } from '../../trees/weighted.js';
import { defineTabularModel } from '../define.js';
import { lossOf, outputWidth } from '../goal.js';
import { fitNetworkInputs, inputArrays, inputSpecs, type NetworkInputs } from './inputs.js';
import { type Architecture, outputsOf, rowLosses, scoresOf } from './network.js';

interface MlpState {
  inputs: NetworkInputs;
  link: Link;
  onnx: Uint8Array;
}

const DEFAULT_STEPS = 2_000;
const CHUNK_ROWS = 4_096;

export const mlp = defineTabularModel({
  name: 'mlp',
  description: 'A multilayer perceptron on scaled numbers and category embeddings.',
  hyperparameters: {
    epochs: {
      type: 'int',
      min: 1,
      max: 1_000_000,
      description: `Passes over the rows. Unset, about ${DEFAULT_STEPS} steps, and from 8 to 100 passes.`,
    },
    hidden_sizes: {
      type: 'int-list',
      min: 1,
      max: 8_192,
      default: [128, 128],
      search: { type: 'choice', values: [[64], [128, 128], [256, 128], [256, 256, 256]] },
      description: 'The width of each hidden layer.',
    },
    embedding_size: { type: 'int', min: 1, max: 256, default: 6, description: "Numbers in each category's embedding." },
    knots: {
      type: 'int',
      min: 0,
      max: 64,
      default: 0,
      search: { type: 'choice', values: [0, 8, 16] },
      description: 'From 3 up, each number also enters as its place among this many of its quantiles.',
    },
    dropout: {
      type: 'float',
      min: 0,
      max: 0.95,
      default: 0.1,
      search: { type: 'float', low: 0, high: 0.4 },
      description: 'The share of hidden units that each step drops.',
    },
    learning_rate: {
      type: 'float',
      min: 1e-7,
      max: 10,
      default: 4e-3,
      search: { type: 'float', low: 5e-4, high: 2e-2, log: true },
      description: 'The highest rate, from which it falls to zero.',
    },
    weight_decay: {
      type: 'float',
      min: 0,
      max: 10,
      default: 0.05,
      search: { type: 'float', low: 1e-3, high: 1, log: true },
      description: 'Shrinks the weights.',
    },
    batch_size: { type: 'int', min: 1, max: 65_536, default: 128, description: 'Rows in one step.' },
    optimizer: { type: 'choice', values: OPTIMIZERS, default: 'adamw', description: 'The update rule.' },
  },
  resource: { unit: 'epochs', hyperparameter: 'epochs', trialDefault: 27 },
  learnsQuantiles: true,
  stopsEarly: () => true,

  async fit({ goal, train, validation = { ...train, error: () => 0 } }, given, context): Promise<MlpState> {
    const inputs = fitNetworkInputs(train.features, given.knots);
    const link = fitLink(lossOf(goal), train);
    const architecture: Architecture = {
      hiddenSizes: given.hidden_sizes,
      dropout: given.dropout,
      table: [inputs.tableRows, given.embedding_size],
      link,
    };
    const network: NetworkFunction = (net, tensors) => ({ scores: scoresOf(net, tensors, architecture) });
    const rows = inputArrays(inputs, train.features);
    const heldOut = inputArrays(inputs, validation.features);
    const batchSize = Math.min(given.batch_size, train.labels.length);
    const { stepsPerEpoch, rowsAt } = epochSampler(train.labels.length, batchSize, context.seed);
    const meanWeight = train.weights ? weightedMean(train.weights) : 1;
    const stateOf = (weights: Weights): MlpState => ({
      inputs,
      link,
      onnx: exportNetwork(network, inputSpecs(rows), weights),
    });
    const scorer = await compileNetwork(network, inputSpecs(rows), context.runtime);
    const job: TrainingJob = {
      batch: {
        ...inputSpecs(rows, batchSize),
        label: { shape: [batchSize], dtype: link.loss.name === 'softmax' ? 'int32' : 'float32' },
        weight: { shape: [batchSize] },
      },
      fill(batch, { step }) {
        const chosen = rowsAt(step);
        for (const [name, { shape, data }] of Object.entries(rows)) {
          for (const [i, row] of chosen.entries())
            batch[name].set(data.subarray(row * shape[1], (row + 1) * shape[1]), i * shape[1]);
        }
        for (const [i, row] of chosen.entries()) {
          batch.label[i] = (train.labels[row] - link.centre) / link.scale;
          batch.weight[i] = (train.weights?.[row] ?? 1) / meanWeight;
        }
      },
      loss: (net, batch) =>
        tf.mean(tf.mul(rowLosses(scoresOf(net, batch, architecture), batch.label, link), batch.weight)),
      optimizer: {
        name: given.optimizer,
        learningRate: given.learning_rate,
        weightDecay: given.weight_decay,
        clipNorm: 1,
      },
      schedule: { kind: 'cosine', warmup: 0.05 },
      budget: given.epochs ?? Math.max(8, Math.min(100, Math.ceil(DEFAULT_STEPS / stepsPerEpoch))),
      stepsPerEpoch,
      averaging: 0.1,
      async validate(weights) {
        const outputs = outputsOf(link, (await scorer.run(weights, heldOut)).scores.data);
        const loss = meanLoss(link.loss, outputs, validation.labels, validation.weights);
        return { validation_loss: loss / link.scale ** (link.loss.name === 'squared' ? 2 : 1) };
      },
      offer: (weights) => context.offer(stateOf(weights)),
    };
    const { weights, details } = await trainNetwork(job, context).finally(() => scorer.release());
    context.describe(details);
    return stateOf(weights);
  },

  async load({ inputs, link, onnx }, { goal, runtime }) {
    const graph = await openGraph(onnx, runtime);
    const width = outputWidth(goal);
    return {
      async predict(features) {
        const outputs = new Float64Array(features.rowCount * width);
        for (let first = 0; first < features.rowCount; first += CHUNK_ROWS) {
          const chunk = sliceMatrix(features, first, Math.min(features.rowCount, first + CHUNK_ROWS));
          outputs.set(outputsOf(link, (await graph.run(inputArrays(inputs, chunk))).scores.data), first * width);
        }
        return outputs;
      },
      exportOnnx: () => onnx,
      weights: () => toNamedTensors(readWeights(onnx)),
      dispose: () => graph.release(),
    };
  },
});

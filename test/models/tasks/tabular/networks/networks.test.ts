import '../../../../../models/built-ins.js';
import { readFileSync } from 'node:fs';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { SINGLE_CPU } from '../../../../../models/core/context.js';
import { withPredictor } from '../../../../../models/core/load.js';
import { localContext } from '../../../../../models/core/local-context.js';
import { numberColumn, textColumn } from '../../../../../models/data/columns.js';
import { compileNetwork, planNetwork, readWeights } from '../../../../../models/engine/index.js';
import { Random } from '../../../../../models/support/random.js';
import { applyLayers } from '../../../../../models/tasks/tabular/networks/apply-layers.js';
import { readLayers } from '../../../../../models/tasks/tabular/networks/layer-list.js';
import { operationsOf } from '../../../../../models/tasks/tabular/networks/operations.js';
import { tuneRoutine } from '../../../../../models/tuning/tune.js';
import { bars, barTable, dataOf, SIDE, tensorColumn, train } from './support.js';

const example = (name) =>
  JSON.parse(readFileSync(new URL(`../../../../../examples/networks/${name}`, import.meta.url), 'utf8'));
const weightsOf = (saved) => readWeights(saved.state.learned.state.onnx);
const predict = (saved, data) => withPredictor(saved, SINGLE_CPU, (predictor) => predictor.predict(data, {}));
const SMALL = {
  epochs: 8,
  learning_rate: 0.02,
  batch_size: 32,
  filters: [4],
  kernel_size: 3,
  hidden_sizes: [8],
  crop: 0,
};

function kernelShapes(layers, shape, settings) {
  const operations = operationsOf(readLayers(layers, 'layers'), settings, 'layers');
  const { weights } = planNetwork((net, { x }) => applyLayers(net, operations, x), { x: { shape } });
  return Object.entries(weights).flatMap(([name, weight]) => (name.endsWith('kernel') ? [weight.shape] : []));
}

describe('layer lists', () => {
  it('unroll repeats and blocks, and scale with the width', () => {
    const stage = [{ type: 'convolution', filters: 4, padding: 'valid' }, { type: 'pooling' }];
    const layers = [
      { type: 'block', repeat: 2, layers: stage },
      { type: 'dense', units: 9, repeat: 0 },
      { type: 'dense', units: 5 },
    ];
    expect(kernelShapes(layers, [2, 18, 18, 3], { width: 2 })).toEqual([
      [3, 3, 3, 8],
      [3, 3, 8, 8],
      [3 * 3 * 8, 10],
    ]);
  });

  it('compute what they say', async () => {
    const layers = [
      { type: 'convolution', name: 'c', filters: 1, size: 1 },
      { type: 'pooling' },
      { type: 'activation', activation: 'tanh' },
    ];
    const network = (net, { x }) => ({ y: applyLayers(net, operationsOf(layers), x).output });
    const graph = await compileNetwork(network, { x: { shape: [1, 2, 4, 1] } }, SINGLE_CPU);
    const array = (shape, ...values) => ({ shape, data: Float32Array.from(values) });
    const weights = { 'c/kernel': array([1, 1, 1, 1], -1), 'c/bias': array([1], 1.5) };
    const { y } = await graph.run(weights, { x: array([1, 2, 4, 1], 1, 2, 3, 4, 5, 6, 7, 8) }).finally(graph.release);
    expect(y.data[0]).toBeCloseTo(Math.tanh(0.5), 5);
    expect(y.data[1]).toBe(0);
  });

  const nested = (depth) => (depth === 0 ? [] : [{ type: 'block', layers: nested(depth - 1) }]);

  it.each([
    [{}, /layers: must be a list/],
    [[{ type: 'constructor' }], /layers\[0\].type: unknown layer type "constructor"; valid choices: "dense"/],
    [[{ type: 'dense' }], /layers\[0\]: a dense layer needs "units"/],
    [[{ type: 'dense', units: 4, filters: 2 }], /unknown field of a dense layer "filters"/],
    [
      [{ type: 'block', layers: [{ type: 'dropout', rate: 1 }] }],
      /layers\[0\].layers\[0\].rate: must be a number from 0 to 0.95/,
    ],
    [
      [
        { type: 'flatten', name: 'a' },
        { type: 'flatten', name: 'a' },
      ],
      /layers\[1\].name: "a" is the name of an earlier/,
    ],
    [[{ type: 'block', repeat: 200, layers: [{ type: 'block', repeat: 200, layers: [] }] }], /up to 256 layers/],
    [nested(20), /max-nesting/],
    [[{ type: 'dense', units: 4 }, { type: 'pooling' }], /layers\[1\]: needs an image/],
    [[{ type: 'pooling', repeat: 4 }], /layers\[0\]: its window of 2 is larger than its input of 1 × 1/],
    [[{ type: 'dense', units: 65_536, repeat: 2 }], /max-network-weights/],
  ])('refuse list %#', (layers, message) => {
    expect(() => kernelShapes(layers, [2, 8, 8, 1])).toThrow(message);
  });
});

describe('networks on tables', () => {
  it('learn from an image and a number together', async () => {
    const { images, label } = bars(300, 1);
    const random = new Random(2);
    const x = images.map(() => random.normal());
    const y = x.map((value, row) => value + 2 * label.codes[row]);
    const data = dataOf(tensorColumn(images), numberColumn('x', x), numberColumn('label', y));
    const { summary } = await train(data, 'cnn', { ...SMALL, epochs: 15, jitter: 0, dropout: 0 });
    // Either input alone leaves an error of 1.
    expect(summary.metrics.rmse).toBeLessThan(0.5);
  });

  it('stack two image columns', async () => {
    const { images, label } = bars(200, 1);
    const data = dataOf(tensorColumn(bars(200, 2).images, [SIDE, SIDE], 'other'), tensorColumn(images), label);
    const saved = await train(data, 'cnn', { ...SMALL, epochs: 12 });
    expect(weightsOf(saved)['stage0/kernel'].shape).toEqual([3, 3, 2, 4]);
    expect(saved.summary.featureImportance[0].name).toBe('image');
  });

  it('penalise one layer and not the others', async () => {
    const layers = [
      { type: 'dense', name: 'a', units: 4 },
      { type: 'dense', name: 'b', units: 4, l1: 1 },
    ];
    const weights = weightsOf(
      await train(barTable(100, 1), 'network', { layers, epochs: 6, batch_size: 4, learning_rate: 0.05 }),
    );
    const largest = (name) => Math.max(...weights[name].data.map(Math.abs));
    expect(largest('b/kernel')).toBeLessThan(largest('a/kernel') / 3);
  });

  it('are what auto trains on image files, of which a bad one is refused when predicting', async () => {
    const { images, label } = bars(60, 1);
    const png = (pixels) =>
      sharp(pixels, { raw: { width: SIDE, height: SIDE, channels: 1 } })
        .png()
        .toBuffer();
    const photos = { type: 'bytes', name: 'photo', values: await Promise.all(images.map(png)) };
    const saved = await train(dataOf(photos, label), undefined, {});
    expect(JSON.stringify(saved.summary)).toContain('"cnn"');
    expect((await predict(saved, dataOf(photos))).table.rowCount).toBe(60);
    const bad = { ...photos, values: [photos.values[0], Uint8Array.of(1, 2)] };
    await expect(predict(saved, dataOf(bad))).rejects.toThrow(/column "photo", row 2/);
  });

  it('say that cnn needs images', async () => {
    const data = dataOf(numberColumn('x', [1, 2, 3]), textColumn('label', ['a', 'b', 'a']));
    await expect(train(data, 'cnn', {})).rejects.toThrow(/"cnn" needs a column of PNG or JPEG files.*"x"/);
  });
});

describe('the examples', () => {
  it('search the layers of a LeNet', async () => {
    const context = localContext();
    const search = { space: example('lenet-space.json'), trials: 2, maxResource: 1, searcher: 'random' };
    const data = await context.subtasks.share(barTable(40, 1));
    const saved = await tuneRoutine.run(
      { ...example('lenet.json'), data, problem: { targets: ['label'] }, search },
      context,
    );
    const { parameters } = saved.summary.details.study;
    const weights = weightsOf(saved);
    expect(weights['second/kernel'].shape).toEqual([
      5,
      5,
      parameters['layers.first.filters'],
      parameters['layers.second.filters'],
    ]);
    expect(weights['hidden/bias'].shape).toEqual([parameters['layers.hidden.units']]);
    expect('hidden_2/bias' in weights).toBe(parameters['layers.hidden.repeat'] === 2);
  });

  it('train a VGG', async () => {
    const { estimator, hyperparameters } = example('vgg.json');
    const saved = await train(barTable(20, 1), estimator, { ...hyperparameters, epochs: 1 });
    expect(weightsOf(saved)['convolution_6/kernel'].shape).toEqual([3, 3, 64, 64]);
    expect(Number.isFinite(saved.summary.metrics.log_loss)).toBe(true);
  });
});

import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { SINGLE_CPU } from '../../../models/core/context.js';
import {
  attend,
  BATCH,
  compileGraph,
  compileProgram,
  conv2d,
  dense,
  differentiate,
  dropout,
  exportGraph,
  exportNetwork,
  initialWeights,
  LENGTH,
  logGamma,
  lstm,
  openGraph,
  planNetwork,
  readWeights,
  scalarArray,
  scan,
  specsOf,
  stopGradient,
  tf,
} from '../../../models/engine/index.js';
import { decodeOnnx } from '../../../models/engine/onnx/codec.js';
import { expectClose, expectSameArrays, randomArray, runOnTfjs, runTraced } from './support.js';

const vector = (...values: number[]) => ({ shape: [values.length], data: Float32Array.from(values) });
const operators = (model: Uint8Array) => decodeOnnx(model).graph.node.map(({ opType }) => opType);

describe('free axes', () => {
  it('follow any batch size and length', async () => {
    const definition = {
      inputs: { x: { shape: [BATCH, LENGTH, 4] } },
      compute({ x }) {
        const [batch, length] = x.shape;
        const placed = tf.add(x, tf.reshape(tf.range(0, length), [length, 1]));
        const shifted = tf.slice(
          tf.pad(placed, [
            [0, 0],
            [1, 0],
            [0, 0],
          ]),
          0,
          [batch, length, 4],
        );
        const running = scan(
          ([sum], [row]) => ({ carry: [tf.add(sum, row)], outputs: [sum] }),
          [tf.zeros([batch, 4])],
          [tf.transpose(x, [1, 0, 2])],
        );
        return {
          rows: tf.reshape(attend(x, shifted, x, { heads: 2 }), [batch * length, 4]),
          last: tf.concat([tf.slice(x, [0, length - 1], [-1, 1]), tf.ones([batch, 1, 4])], 1),
          running: running.outputs[0],
        };
      },
    };
    const graph = await openGraph(exportGraph(definition), SINGLE_CPU);
    const size = fc.integer({ min: 1, max: 40 });
    const property = fc.asyncProperty(size, size, async (batch, length) => {
      const x = randomArray([batch, length, 4], batch);
      expectSameArrays(await graph.run({ x }), await runOnTfjs(definition, { x }), 1e-4);
    });
    await fc.assert(property, { seed: 1, numRuns: 4, examples: [[1, 1]] });
  });

  it('survive a fixed size that equals a traced one', async () => {
    const definition = {
      inputs: { x: { shape: [BATCH, 37] } },
      compute: ({ x }) => ({ y: tf.reshape(tf.reshape(x, [37, -1]), [-1, 1, 37]), z: tf.reshape(x, [37, -1]) }),
    };
    const x = randomArray([3, 37], 1);
    expectSameArrays(await runTraced(definition, { x }), await runOnTfjs(definition, { x }));
  });

  it('are refused where the code depends on their size in another way', () => {
    const inputs = { x: { shape: [BATCH] } };
    for (const compute of [({ x }) => ({ y: tf.div(x, x.size) }), ({ x }) => ({ y: tf.addN(tf.unstack(x)) })]) {
      expect(() => exportGraph({ inputs, compute })).toThrow('cannot be traced with a free axis');
    }
  });
});

describe('an exported network', () => {
  const network = (net, { x }) => {
    const first = tf.maxPool(tf.relu(conv2d(net, 'first', x, 3, { size: 3 })), 2, 2, 'valid');
    const rows = tf.transpose(tf.reshape(conv2d(net, 'second', first, 2, { size: 1 }), [-1, 3, 6]), [1, 0, 2]);
    return { y: dense(net, 'output', dropout(net, lstm(net, 'rows', rows, 4).state[0], 0.5), 2) };
  };
  const inputs = { x: { shape: [BATCH, 6, 6, 2] } };
  const weights = initialWeights(planNetwork(network, inputs), 1);
  const model = exportNetwork(network, inputs, weights);

  it('holds its weights by name, and standard operators only', () => {
    expect(readWeights(model)).toEqual(weights);
    const { graph, opsetImport } = decodeOnnx(model);
    expect(opsetImport).toEqual([{ version: 17 }]);
    expect(graph.output[0].type.tensorType.shape.dim).toEqual([{ dimParam: 'batch' }, { dimValue: 2 }]);
  });

  it('answers a row alone as it does in a batch', async () => {
    const graph = await openGraph(model, SINGLE_CPU);
    const x = randomArray([5, 6, 6, 2], 2);
    const alone = await graph.run({ x: { shape: [1, 6, 6, 2], data: x.data.slice(-72) } });
    expectClose(alone.y.data, (await graph.run({ x })).y.data.slice(-2), 1e-5);
  });
});

it('writes equal nodes once, and no dead or idle ones', () => {
  const compute = ({ x }) => {
    tf.sin(x);
    const same = tf.transpose(tf.transpose(tf.mul(tf.add(x, 0), tf.sub(3, 2))));
    return { y: tf.add(tf.exp(x), tf.exp(same)) };
  };
  expect(operators(exportGraph({ inputs: { x: { shape: [2, 3] } }, compute }))).toEqual(['Exp', 'Add', 'Identity']);
});

it('compiles a graph of one structure once', async () => {
  const create = vi.spyOn((await import('onnxruntime-node')).InferenceSession, 'create');
  const scaled = (factor) => ({ inputs: { x: { shape: [7] } }, compute: ({ x }) => ({ y: tf.mul(x, factor) }) });
  for (const factor of [2, 3, 2, 3]) await (await compileGraph(scaled(factor), SINGLE_CPU)).release();
  expect(create).toHaveBeenCalledTimes(2);
  create.mockRestore();
});

it('loses no update to a row that many ids name, on several threads', async () => {
  const x = { shape: [40_000, 16], data: new Float32Array(640_000).fill(1) };
  const compute = (tensors) => ({ y: tf.unsortedSegmentSum(tensors.x, tf.zeros([40_000], 'int32'), 1) });
  const { y } = await runTraced({ inputs: specsOf({ x }), compute }, { x }, { ...SINGLE_CPU, threads: 2 });
  expect(new Set(y.data)).toEqual(new Set([40_000]));
});

it('knows ln Γ and its derivative', async () => {
  const x = vector(1e-3, 0.5, 1, 2, 10, 1e4);
  const compute = (tensors) => ({
    y: logGamma(tensors.x),
    slope: differentiate(() => tf.sum(logGamma(tensors.x)), tensors).gradients.x,
  });
  const { y, slope } = await runTraced({ inputs: specsOf({ x }), compute }, { x });
  const euler = 0.5772156649;
  expectClose(y.data, [6.907178885, Math.log(Math.PI) / 2, 0, 0, Math.log(362_880), 82_099.7175], 1e-5);
  expectClose(slope.data, [-1000.575572, -euler - 2 * Math.LN2, -euler, 1 - euler, 2.251752589, 9.210290371], 1e-5);
});

it('differentiates twice, and not through a stop', async () => {
  const compute = ({ x }) => {
    const slope = () => differentiate(() => tf.sum(tf.mul(tf.pow(x, 3), stopGradient(x))), { x }).gradients.x;
    return { curvature: differentiate(() => tf.sum(slope()), { x }).gradients.x };
  };
  const { curvature } = await runTraced({ inputs: { x: { shape: [2] } }, compute }, { x: vector(1, 2) });
  expectClose(curvature.data, [6, 24], 1e-6);
});

it('runs a program for any number of steps, carrying its state', async () => {
  const program = await compileProgram(
    {
      state: { total: { shape: [BATCH] }, idle: { shape: [] } },
      inputs: { added: { shape: [] } },
      fixed: { factor: { shape: [] } },
      step: ({ state, inputs, fixed }) => ({
        state: { total: tf.add(tf.mul(state.total, fixed.factor), inputs.added) },
        outputs: { before: state.total },
      }),
    },
    SINGLE_CPU,
  );
  const state = { total: vector(0, 1), idle: scalarArray(7) };
  const inputs = { added: { shape: [], data: Float32Array.of(1, 2, 3) } };
  expect(await program.run({ state, steps: 3, inputs, fixed: { factor: scalarArray(10) } })).toEqual({
    state: { total: vector(123, 1123), idle: scalarArray(7) },
    outputs: { before: { shape: [3, 2], data: Float32Array.of(0, 1, 1, 11, 12, 112) } },
  });
  expect(state.total).toEqual(vector(0, 1));
});

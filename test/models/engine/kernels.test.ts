import { describe, expect, it } from 'vitest';
import { SINGLE_CPU } from '../../../models/core/context.js';
import { compileGraph, mapRecord, openGraph, tf } from '../../../models/engine/index.js';
import { KERNELS, TRACING_BACKEND } from '../../../models/engine/tracing/backend.js';
import { exportGraph, whileTracing } from '../../../models/engine/tracing/trace.js';
import { CASES, prepare } from './cases.js';
import { expectSameArrays, randomArray, runOnTfjs, runTraced } from './support.js';

const NUDGE = 2e-3;

describe.each(Object.entries(CASES))('%s', (caseName, testCase) => {
  const { arrays, forward, backward } = prepare(testCase);

  it("agrees with TensorFlow.js's CPU backend, in value and gradient", async () => {
    expectSameArrays(await runTraced(forward, arrays), await runOnTfjs(forward, arrays));
    if (testCase.skip === 'tfjs-gradient') return;
    expectSameArrays(await runTraced(backward, arrays), await runOnTfjs(backward, arrays), 1e-4);
  });

  if (/conv|Pool|images|gather|Segment|softplus|sign|wide/.test(caseName)) {
    it('gives the same in the form that is exported, which GPUs run too', async () => {
      const portable = await openGraph(exportGraph(backward), SINGLE_CPU);
      expectSameArrays(await portable.run(arrays), await runTraced(backward, arrays), 1e-4);
      await portable.release();
    });
  }

  if (testCase.skip === 'differences') return;

  it('has the gradient that finite differences find', async () => {
    const graph = await compileGraph(backward, SINGLE_CPU);
    const gradients = await graph.run(arrays);
    for (const [name, { shape, data }] of Object.entries(arrays)) {
      const direction = randomArray(shape, 7).data;
      const lossAt = async (distance) => {
        const moved = { shape, data: data.map((value, i) => value + distance * direction[i]) };
        return (await graph.run({ ...arrays, [name]: moved })).loss.data[0];
      };
      const measured = ((await lossAt(NUDGE)) - (await lossAt(-NUDGE))) / (2 * NUDGE);
      const derived = direction.reduce((sum, value, i) => sum + value * gradients[`d${name}`].data[i], 0);
      expect(Math.abs(derived - measured), name).toBeLessThan(5e-3 * (1 + Math.abs(measured)));
    }
    await graph.release();
  });
});

it('has a case for every kernel', () => {
  const unused = new Set(Object.keys(KERNELS));
  for (const config of whileTracing(() => tf.getKernelsForBackend(TRACING_BACKEND))) {
    const { kernelFunc, kernelName } = config;
    config.kernelFunc = (call) => {
      unused.delete(kernelName);
      return kernelFunc(call);
    };
  }
  for (const testCase of Object.values(CASES)) exportGraph(prepare(testCase).backward);
  expect([...unused]).toEqual([]);
});

it('names an operation that it lacks', () => {
  const inputs = mapRecord({ x: [2, 2] }, (shape) => ({ shape }));
  expect(() => exportGraph({ inputs, compute: ({ x }) => ({ y: tf.cumprod(x) }) })).toThrow('no operation Cumprod');
  expect(() => exportGraph({ inputs, compute: ({ x }) => ({ y: tf.scalar(x.dataSync()[0]) }) })).toThrow('no numbers');
});

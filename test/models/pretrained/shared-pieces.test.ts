import { describe, expect, it } from 'vitest';
import { SINGLE_CPU } from '../../../models/core/context.js';
import { dense, exportNetwork, openGraph, planNetwork } from '../../../models/engine/index.js';
import { openShared, shareWeights } from '../../../models/pretrained/backbone.js';
import { isLoraWeight, mergeLora, withLora } from '../../../models/pretrained/lora.js';

const array = (shape, ...values) => ({ shape, data: Float32Array.from(values) });

describe('LoRA', () => {
  it('adds alpha / rank times A B to the chosen kernels, alike when merged', async () => {
    const lora = { rank: 1, alpha: 2 };
    const plain = (net, { x }) => ({ y: dense(net, 'a', x, 2, { bias: false }) });
    const adapted = (net, inputs) =>
      plain(
        withLora(net, lora, (layer) => layer === 'a'),
        inputs,
      );
    const inputs = { x: { shape: [1, 2] } };
    expect(Object.keys(planNetwork(adapted, inputs).weights).filter(isLoraWeight)).toEqual([
      'lora/a/down',
      'lora/a/up',
    ]);
    const weights = {
      'a/kernel': array([2, 2], 1, 0, 0, 1),
      'lora/a/down': array([2, 1], 1, 2),
      'lora/a/up': array([1, 2], 3, 4),
    };
    for (const model of [
      exportNetwork(adapted, inputs, weights),
      exportNetwork(plain, inputs, mergeLora(weights, lora)),
    ]) {
      const graph = await openGraph(model, SINGLE_CPU);
      expect([...(await graph.run({ x: array([1, 2], 1, 10) })).y.data]).toEqual([1 + 2 * 21 * 3, 10 + 2 * 21 * 4]);
      await graph.release();
    }
  });
});

describe('a shared graph', () => {
  it('is opened once, closed by its last user, and tried again after a failure', async () => {
    const log = [];
    const open = async () => log.push('open') && { release: async () => void log.push('close') };
    const use = (opener) => openShared(shareWeights([1]), 'served', SINGLE_CPU, opener);
    await expect(use(() => Promise.reject(new Error('no memory')))).rejects.toThrow('no memory');
    const [first, second] = await Promise.all([use(open), use(open)]);
    await first.release();
    await first.release();
    expect(log).toEqual(['open']);
    await second.release();
    expect(log).toEqual(['open', 'close']);
  });
});

import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { Budget } from '../../../../models/core/budget.js';
import { readWeights } from '../../../../models/engine/index.js';
import { Random } from '../../../../models/support/random.js';
import { HardNegatives } from '../../../../models/tasks/matching/hard-negatives.js';
import { evaluate, largestDifference, predict, storedModel, textPairs, train } from './support.js';

const KINDS = 6;
const OUTPUTS = { outputs: ['query_embedding'] };

/** A kind is a faint tint. The brightness, which varies more, means nothing. */
async function photoPairs(count, seed) {
  const random = new Random(seed);
  const photo = (kind) => {
    const light = 90 + random.int(60);
    const [r, g, b] = [0, 2, 4].map(
      (turn) => light + 20 * Math.cos((2 * Math.PI * (kind + turn)) / KINDS) + random.int(4),
    );
    return sharp({ create: { width: 16, height: 16, channels: 3, background: { r, g, b } } })
      .png()
      .toBuffer();
  };
  const pairOf = async (i) => ({
    a: await photo(i % KINDS),
    b: await photo((i + (i % 12 < 6 ? 0 : 1 + random.int(KINDS - 1))) % KINDS),
    same: i % 12 < 6,
  });
  const pairs = [];
  for (let i = 0; i < count; i++) pairs.push(await pairOf(i));
  return pairs;
}

const [photos, unseen] = [await photoPairs(96, 1), await photoPairs(48, 2)];
const TARGET = { targets: ['same'] };

describe('fine-tuning on images', () => {
  it.each([
    ['dinov2', /^lora\/vit\/1\//, 0.004],
    ['timm-classifier', /^resnet\/3\//, 0.003],
  ])('%s learns, and keeps only its changes', async (encoder, changed, rate) => {
    const settings = {
      encoder,
      epochs: 20,
      patience: 20,
      views: 2,
      hidden_size: 8,
      learning_rate: 0.01,
      encoder_learning_rate: rate,
    };
    const model = await train(photos.slice(12), TARGET, settings);
    const { tuned, weights } = model.state.source.encoder;
    expect(weights.sha256).toBe((await storedModel(encoder)).state.weights.sha256);
    expect(Object.keys(tuned.weights).length).toBeGreaterThan(0);
    expect(Object.keys(tuned.weights).filter((name) => !changed.test(name))).toEqual([]);
    expect(Object.keys(readWeights(model.state.tower))).toEqual(['projection/kernel']);
    const untuned = structuredClone(model);
    untuned.state.source.encoder.tuned = undefined;
    const [after, before] = [await evaluate(model, unseen), await evaluate(untuned, unseen)];
    expect(after.metrics.log_loss).toBeLessThan(0.95 * before.metrics.log_loss);
  });

  it('serves the weights that it validated, and repeats for one seed', async () => {
    const few = photos.slice(2, 10);
    const settings = { encoder: 'dinov2', epochs: 4, layers: 2, encoder_learning_rate: 0.01 };
    const [model, again] = [await train(few, TARGET, settings), await train(few, TARGET, settings)];
    // So few pairs are validated on themselves.
    expect((await evaluate(model, few)).metrics.log_loss).toBeCloseTo(model.summary.metrics.log_loss, 4);
    expect(await predict(again, few, OUTPUTS)).toEqual(await predict(model, few, OUTPUTS));
  });
});

describe('LoRA on text', () => {
  it('leaves the tower without the layers, and serves what it validated', async () => {
    const rows = textPairs(9, 3);
    const settings = { encoder: 'bert', epochs: 4, lora_rank: 2, encoder_learning_rate: 0.01 };
    const model = await train(rows, { targets: ['score'] }, settings);
    expect(Object.keys(readWeights(model.state.tower)).filter((name) => name.includes('bert'))).toEqual([]);
    const learned = [...model.state.source.encoder.tuned.weights['lora/bert/0/query/up'].data];
    expect(
      largestDifference(
        learned,
        learned.map(() => 0),
      ),
    ).toBeGreaterThan(0.01);
    expect((await evaluate(model, rows)).metrics.rmse).toBeCloseTo(model.summary.metrics.rmse, 4);
  });
});

describe('hard negatives', () => {
  it("fill the end of a batch with pairs that are near its first ones, and never with a query's matches", async () => {
    // Entry i lies at the angle i / 100, and each two neighbours are known to match.
    const ids = [...new Array(100).keys()];
    const negatives = new HardNegatives({ queries: ids, responses: ids }, (a, b) => a >> 1 === b >> 1, 0.5);
    const embed = async (wanted) => wanted.map((id) => Float32Array.of(Math.cos(id / 100), Math.sin(id / 100)));
    const random = new Random(1);
    await negatives.mine(embed, new Budget({ deadline: Infinity }), random);
    for (let round = 0; round < 30; round++) {
      const rows = [20, 71, 0, 0];
      negatives.mixInto(rows, random);
      expect(rows.slice(0, 2)).toEqual([20, 71]);
      for (const i of [0, 1]) {
        expect(Math.abs(rows[2 + i] - rows[i])).toBeLessThanOrEqual(5);
        expect(rows[2 + i] >> 1).not.toBe(rows[i] >> 1);
      }
    }
  });
});

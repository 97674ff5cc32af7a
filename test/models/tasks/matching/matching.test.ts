import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { SINGLE_CPU } from '../../../../models/core/context.js';
import { withPredictor } from '../../../../models/core/load.js';
import { localContext } from '../../../../models/core/local-context.js';
import { findTask } from '../../../../models/core/registry.js';
import { tableFromRows } from '../../../../models/data/rows.js';
import { mapRecord, readWeights, zerosOf } from '../../../../models/engine/index.js';
import { readShared } from '../../../../models/pretrained/backbone.js';
import { Random } from '../../../../models/support/random.js';
import { calibrated, fitCalibration } from '../../../../models/tasks/matching/calibration.js';
import { knownMatches } from '../../../../models/tasks/matching/known-matches.js';
import { rankingMetrics } from '../../../../models/tasks/matching/metrics.js';
import { pairBatches } from '../../../../models/tasks/matching/pair-batches.js';
import { thinPairs } from '../../../../models/tasks/matching/problem.js';
import { writeTurned } from '../../../../models/tasks/matching/towers/convolutional.js';
import {
  dataOf,
  evaluate,
  expected,
  FIXTURES,
  importFiles,
  largestDifference,
  predict,
  SIDES,
  storedModel,
  textPairs,
  train,
} from './support.js';

const SMALL = { epochs: 4, hidden_size: 8, networks: 1, learning_rate: 0.02 };
const SAME = { targets: ['same'], positiveLabel: 'same' };
const rows = textPairs(150, 1);
const labelled = await train(rows, SAME, SMALL);
const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);

describe('Predict', () => {
  it('gives the label and its probabilities, whichever class is the match', async () => {
    const reversed = await train(rows, { ...SAME, positiveLabel: 'different' }, { ...SMALL, epochs: 10 });
    const pairs = [
      { a: 'the red cat', b: 'a cat is blue' },
      { a: 'the red cat', b: 'a dog is blue' },
    ];
    for (const model of [labelled, reversed]) {
      const answers = await predict(model, pairs);
      expect(answers.map(({ prediction }) => prediction)).toEqual(['same', 'different']);
      expect(Object.keys(answers[0])).toEqual(['prediction', 'p_different', 'p_same']);
      expect(answers[0].p_same + answers[0].p_different).toBeCloseTo(1, 12);
    }
  });

  it("gives either side's embeddings from that side alone, and their cosine", async () => {
    const [{ query_embedding: query }] = await predict(labelled, [{ a: 'red cat' }], { outputs: ['query_embedding'] });
    const [both] = await predict(labelled, [{ a: 'red cat', b: 'dog' }], {
      outputs: ['similarity', 'response_embedding'],
    });
    expect(dot(query, query)).toBeCloseTo(1, 4);
    expect(dot(query, both.response_embedding)).toBeCloseTo(both.similarity, 5);
  });

  it('ranks candidates by the scores that the pairs get', async () => {
    const choices = ['a dog is red', 'a cat is blue', 'a fish is green', 'a bird is black'];
    const candidates = tableFromRows(choices.map((answer) => ({ answer })));
    const [ranked] = await predict(labelled, [{ a: 'the red cat' }], { candidates, topK: 3 });
    const shares = (
      await predict(
        labelled,
        choices.map((b) => ({ a: 'the red cat', b })),
      )
    ).map((row) => row.p_same);
    const order = [0, 1, 2, 3].sort((i, j) => shares[j] - shares[i]).slice(0, 3);
    expect(ranked).toMatchObject({
      prediction: choices[1],
      top_indices: order,
      top_texts: order.map((i) => choices[i]),
    });
    expect(
      largestDifference(
        ranked.top_scores,
        order.map((i) => shares[i]),
      ),
    ).toBeLessThan(1e-5);
  });

  it('answers any text, and counts the empty and the long', async () => {
    const odd = fc.sample(fc.string({ unit: 'binary', minLength: 3 }), { seed: 1, numRuns: 20 });
    const pairs = ['', 'word '.repeat(300), '__proto__ constructor', ...odd].map((a) => ({ a, b: '猫が寝る' }));
    const answers = await predict(labelled, pairs);
    expect(answers.every(({ p_same }) => p_same >= 0 && p_same <= 1)).toBe(true);
    expect(answers.warnings).toEqual([
      expect.stringMatching(/^1 of 46 .* empty/),
      expect.stringMatching(/^1 of 46 .* 256/),
    ]);
  });

  it.each([
    [[{ a: 'x' }], {}, /lacks a column.*"b"/],
    [rows, { outputs: ['p'] }, /unknown output "p".*"similarity"/],
    [rows, { topK: 2 }, /top_k: needs candidates/],
    [[{ a: Uint8Array.of(1), b: 'x' }], {}, /"a": must hold text/],
  ])('refuses a bad request: %#', async (table, options, message) => {
    await expect(predict(labelled, table, options)).rejects.toThrow(message);
  });
});

describe('training', () => {
  it('learns from matching pairs alone what no shared word reveals', async () => {
    const random = new Random(1);
    const word = () => Array.from({ length: 6 }, () => random.pick('abcdefghijklmnop')).join('');
    const lexicon = Array.from({ length: 16 }, () => [word(), word()]);
    const pairs = Array.from({ length: 340 }, () => {
      const chosen = [0, 1, 2].map(() => random.pick(lexicon));
      return { a: chosen.map(([own]) => own).join(' '), b: chosen.map(([, other]) => other).join(' ') };
    });
    const model = await train(pairs.slice(40), {}, { ...SMALL, hidden_size: 24, epochs: 6 });
    const { metrics, details } = await evaluate(model, pairs.slice(0, 40), {}, { topK: 1 });
    expect(metrics.recall_at_k).toBeGreaterThan(0.7);
    expect(details.ranking.queries).toBeGreaterThan(35);
  });

  it.each([true, false])(
    'validates on both labels when one is rare, and the rare one is a match: %s',
    async (match) => {
      const rare = rows.slice(0, 60).map((row, i) => ({ ...row, same: i < 2 === match ? 'same' : 'different' }));
      const { summary } = await train(rare, { ...SAME, metric: 'average_precision' }, { ...SMALL, epochs: 1 });
      expect(summary.metrics).toHaveProperty('roc_auc');
      expect(summary.details.validation_pairs).toBe(6);
    },
  );

  it('keeps a rare label when validation pairs are thinned', () => {
    const ids = [...new Array(40).keys()];
    for (const rare of ids) {
      const labels = ids.map((id) => Number(id === rare));
      const thinned = thinPairs({ queries: ids, responses: ids, labels, weights: ids }, 5);
      expect(thinned.queries).toHaveLength(5);
      expect(thinned.queries[thinned.labels.indexOf(1)]).toBe(rare);
    }
  });

  it('goes by the loss, with a warning, when the validation pairs cannot give the metric', async () => {
    const single = rows.slice(0, 30).map((row, i) => ({ ...row, same: i === 0 ? 'same' : 'different' }));
    const warnings = [];
    const emit = ({ message }) => message && warnings.push(message);
    await train(single, { ...SAME, metric: 'average_precision' }, { ...SMALL, epochs: 1 }, { emit });
    expect(warnings).toEqual([expect.stringMatching(/all validation pairs have one label/)]);
  });

  it('sets one class against the rest, and reports what it left out', async () => {
    const three = rows.map((row, i) => ({ ...row, same: i === 0 ? null : row.same === 'same' ? 'E' : 'NC'[i % 2] }));
    const warnings = [];
    const emit = ({ message }) => message && warnings.push(message);
    const model = await train(three.with(1, { ...three[1], a: '' }), { ...SAME, positiveLabel: 'E' }, SMALL, { emit });
    expect(model.signature.outputs.slice(1, 3).map(({ name }) => name)).toEqual(['p_not_E', 'p_E']);
    expect(warnings).toEqual([
      expect.stringMatching(/left out 1 rows/),
      expect.stringMatching(/1 of 298 texts are empty/),
    ]);
    expect((await evaluate(model, three)).metrics.accuracy).toBeGreaterThan(0.9);
  });

  it("starts fine-tuning from the encoder's own embeddings, and changes only the layers asked for", async () => {
    const { state: encoder } = await storedModel('bert');
    const tune = (settings) => train(rows, {}, { encoder: 'bert', epochs: 1, layers: 1, ...settings });
    const still = await tune({ learning_rate: 1e-6, encoder_learning_rate: 1e-7 });
    const embeddings = await predict(
      still,
      expected.texts.map((a) => ({ a })),
      { outputs: ['query_embedding'] },
    );
    const wanted = expected.means.bert.map((mean) => mean.map((value) => value / Math.hypot(...mean)));
    expect(
      largestDifference(
        embeddings.map((row) => row.query_embedding),
        wanted,
      ),
    ).toBeLessThan(1e-4);

    const { state } = await tune({ encoder_learning_rate: 0.01 });
    const [before, after] = [readShared(encoder.weights).tensors, readWeights(state.tower)];
    const name = 'bert/1/query/kernel';
    expect(largestDifference([...after[name].data], [...before[name].data])).toBeGreaterThan(1e-3);
    expect(after['bert/0/query/kernel']).toBeUndefined();
    expect(state.source.encoder).toMatchObject({ layers: 1, weights: { sha256: encoder.weights.sha256 } });
  });

  it("exports an image matcher's tower, which imports as an encoder that another matcher can use", async () => {
    const { default: sharp } = await import('sharp');
    const random = new Random(1);
    const raw = { width: 8, height: 8, channels: 1 };
    const png = () =>
      sharp(
        new Uint8Array(64).map(() => random.int(256)),
        { raw },
      )
        .toColourspace('b-w')
        .png()
        .toBuffer();
    const images = await Promise.all(Array.from({ length: 6 }, png));
    const pairs = images.flatMap((a, i) => [0, 1].map((step) => ({ a, b: images[(i + step) % 6], same: step === 0 })));
    const model = await train(pairs, { targets: ['same'] }, { epochs: 1, filters: [4], hidden_size: 8 });
    const { means, deviations } = model.state.source.scale;
    const encoder = await importFiles({
      'model.onnx': await withPredictor(model, SINGLE_CPU, async (loaded) => loaded.exportOnnx()),
      'preprocessor_config.json': { size: 8, do_rescale: false, image_mean: means, image_std: deviations },
    });
    const [own] = await predict(model, pairs, { outputs: ['query_embedding'] });
    const [imported] = await predict(encoder, [{ image: images[0] }]);
    expect(largestDifference(imported.embedding, own.query_embedding)).toBeLessThan(1e-5);
    const second = await train(
      pairs,
      { targets: ['same'] },
      { encoder: 'any', epochs: 2 },
      { storedModel: async () => encoder },
    );
    expect(second.summary.details.tower).toBe('frozen-encoder');
    expect((await evaluate(second, pairs)).metrics.roc_auc).toBe(1);
  });

  const ramp = readFileSync(join(FIXTURES, 'ramp.png'));
  const images = (bad) => Array.from({ length: 12 }, (_, i) => ({ a: ramp, b: i === 8 ? bad : ramp }));
  it.each([
    [rows, { targets: ['same'] }, {}, /say which value of "same" means a match.*"different", "same"/],
    [rows, { ...SAME, positiveLabel: 'yes' }, {}, /unknown class "yes"/],
    [rows, { positiveLabel: 'same' }, {}, /needs a target column/],
    [rows, { responseColumn: undefined }, {}, /problem.response_column: name the column/],
    [rows, { targets: ['score'], metric: 'roc_auc' }, {}, /unknown metric.*"pearson"/],
    [rows.slice(0, 1), {}, {}, /at least 2 pairs/],
    [rows, {}, { encoder: 'image' }, /must hold images/],
    [rows, {}, { encoder: 'quantised' }, /not an imported encoder/],
    [rows, {}, { encoder: 'bert', layers: 3 }, /at most the encoder's 2/],
    [images(Buffer.from('text')), {}, {}, /"b", row 9: its 4 bytes are not PNG/],
    [images(ramp.subarray(0, 70)), {}, {}, /"b", row 9: the image cannot be decoded/],
    [images(ramp).map(({ a }) => ({ a, b: 'text' })), {}, {}, /"b": must hold images/],
  ])('refuses bad input: %#', async (table, spec, hyperparameters, message) => {
    await expect(train(table, spec, hyperparameters)).rejects.toThrow(message);
  });
});

describe('Evaluate', () => {
  it('scores a model as it scores the same predictions made elsewhere', async () => {
    const test = textPairs(40, 5);
    const predictions = [{ name: 'file', table: tableFromRows(await predict(labelled, test)) }];
    const request = {
      models: [{ name: 'model', predictor: labelled }],
      predictions,
      data: dataOf(test),
      problem: {},
      options: {},
    };
    const [model, file] = (await findTask('matching').evaluate(request, localContext())).scores;
    expect(model.metrics).toMatchObject(file.metrics);
    expect(Object.keys(model.metrics)).toEqual(
      expect.arrayContaining(['roc_auc', 'accuracy', 'pearson', 'spearman', 'recall_at_k', 'ndcg']),
    );
  });

  it('scores an imported encoder by its cosines', async () => {
    const [first, ...others] = expected.means.bert;
    const cosine = (mean) => dot(first, mean) / Math.hypot(...first) / Math.hypot(...mean);
    const pairs = others.map((mean, i) => ({
      a: expected.texts[0],
      b: expected.texts[i + 1],
      score: 5 * cosine(mean),
    }));
    const { metrics } = await evaluate(await storedModel('bert'), pairs, { ...SIDES, targets: ['score'] });
    expect(metrics.pearson).toBeCloseTo(1, 6);
    expect(metrics).not.toHaveProperty('rmse');
  });

  it('computes recall and NDCG by their definitions', () => {
    const gains = new Map([
      [1, 1],
      [2, 0.5],
      [3, 0.25],
    ]);
    const { recall_at_k, ndcg } = rankingMetrics([{ ranked: [9, 2, 1], gains }], 2);
    expect(recall_at_k).toBe(0.5);
    expect(ndcg).toBeCloseTo(0.5 / Math.log2(3) / (1 + 0.5 / Math.log2(3)), 12);
  });
});

describe('parts', () => {
  it('calibration recovers the odds that made the labels', () => {
    const random = new Random(1);
    const strengths = Array.from({ length: 5000 }, () => 4 * random.normal());
    const labels = strengths.map((strength) => Number(random.uniform() < calibrated([0.4, -1], strength)));
    expect(
      largestDifference(
        fitCalibration(
          strengths,
          labels,
          labels.map(() => 1),
        ),
        [0.4, -1],
      ),
    ).toBeLessThan(0.08);
  });

  it('knows matches through chains, unless a chain joins most of the data', () => {
    const known = (queries, responses) =>
      knownMatches({ queries, responses, labels: queries.map(() => 1) }, { kind: 'pairs' });
    const groups = known([0, 1, 3, 5], [1, 2, 4, 6]);
    expect([groups(0, 2), groups(0, 4)]).toEqual([true, false]);
    const chain = known([0, 1, 2], [1, 2, 3]);
    expect([chain(0, 1), chain(0, 3)]).toEqual([true, false]);
  });

  it('turns an image in eight different ways', () => {
    const turned = Array.from({ length: 8 }, (_, symmetry) => {
      const target = new Float32Array(4);
      writeTurned(Float32Array.of(1, 2, 3, 4), target, [2, 2, 1], symmetry);
      return target.join('');
    });
    expect(turned.sort()).toEqual(['1234', '1324', '2143', '2413', '3142', '3412', '4231', '4321']);
  });

  it('packs every token of a weighted pair where its slot points', async () => {
    const sizes = fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 16, maxLength: 16 });
    const property = fc.asyncProperty(sizes, async (lengths) => {
      const values = async (ids) => ids.map((id) => new Float32Array(lengths[id]).map((_, i) => 100 * id + i));
      const ones = new Array(8).fill(1);
      const pairs = { queries: [...ones.keys()], responses: ones.map((_, i) => 8 + i), labels: ones, weights: ones };
      const tower = { reading: { lengths, values }, shape: [1], plan: { batchSize: 3 } };
      const { batch, fill } = pairBatches({ tower, pairs, goal: { kind: 'pairs' }, seed: 0 });
      const arrays = mapRecord(batch, (spec) => zerosOf(spec).data);
      await fill(arrays, { step: 0 });
      const longest = batch.mask.shape[1];
      expect(arrays.weight[0]).toBe(1);
      for (const [slot, token] of arrays.slots.entries()) {
        if (!arrays.mask[slot] || !arrays.weight[Math.floor(slot / longest) % 3]) continue;
        expect([arrays.origins[token], arrays.x[token] % 100]).toEqual([slot, slot % longest]);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });
});

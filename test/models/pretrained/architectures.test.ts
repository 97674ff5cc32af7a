import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { SINGLE_CPU } from '../../../models/core/context.js';
import { withPredictor } from '../../../models/core/load.js';
import { localContext } from '../../../models/core/local-context.js';
import { findTask } from '../../../models/core/registry.js';
import { readPixels } from '../../../models/data/images/recipe.js';
import { tableFromRows } from '../../../models/data/rows.js';
import { openGraph } from '../../../models/engine/index.js';
import { applyHead } from '../../../models/pretrained/encoders/heads.js';
import { openImageEncoder, prepareImage } from '../../../models/pretrained/encoders/readers.js';
import {
  dataOf,
  evaluate,
  FIXTURES,
  fixtureFiles,
  importFiles,
  largestDifference,
  predict,
  textPairs,
  train,
} from '../tasks/matching/support.js';

const expected = JSON.parse(readFileSync(join(FIXTURES, 'architectures.json'), 'utf8'));
const image = readFileSync(join(FIXTURES, 'ramp.png'));
const bert = fixtureFiles('bert');
const LABELS = ['low', 'middle', 'high'];
const filesOf = (name) => ({ 'tokenizer.json': bert['tokenizer.json'], ...fixtureFiles(name) });
const changed = (files, changes) => ({ ...files, 'config.json': { ...JSON.parse(files['config.json']), ...changes } });
const shares = (rows) => rows.map((row) => LABELS.map((label) => row[`p_${label}`]));
const embeddings = async (saved, texts, output = 'embedding') =>
  (
    await predict(
      saved,
      texts.map((text) => ({ text })),
      { outputs: [output] },
    )
  ).map((row) => row[output]);

describe('a text model with a head', () => {
  const { 'bert-scorer': scores, ...classifiers } = expected.text_models;
  const pairs = expected.pairs.map(([query, response]) => ({ query, response }));

  it.each(Object.keys(classifiers))('%s classifies texts and pairs as transformers does', async (name) => {
    const saved = await importFiles(filesOf(name));
    const single = await predict(
      saved,
      expected.texts.map((review) => ({ review })),
    );
    expect(largestDifference(shares(single), classifiers[name].texts)).toBeLessThan(1e-5);
    expect(single.map((row) => row.prediction)).toEqual(
      classifiers[name].texts.map((p) => LABELS[p.indexOf(Math.max(...p))]),
    );
    const paired = await predict(
      saved,
      expected.pairs.map(([text, text_pair]) => ({ text, text_pair })),
    );
    expect(largestDifference(shares(paired), classifiers[name].pairs)).toBeLessThan(1e-5);
  });

  it('is evaluated against a column of its labels', async () => {
    const predictor = await importFiles(filesOf('distilbert-classifier'));
    const data = dataOf(expected.texts.map((text) => ({ text, level: 'high' })));
    const request = {
      models: [{ name: 'm', predictor }],
      predictions: [],
      data,
      problem: { targets: ['level'] },
      options: {},
    };
    const { metrics } = (await findTask('tabular').evaluate(request, localContext())).scores[0];
    const loss = classifiers['distilbert-classifier'].texts.reduce((sum, p) => sum - Math.log(p[2]) / 3, 0);
    expect(metrics.log_loss).toBeCloseTo(loss, 4);
  });

  it('scores pairs and ranks candidates, as a cross-encoder', async () => {
    const saved = await importFiles(filesOf('bert-scorer'));
    const wanted = scores.pairs.flat();
    expect(
      largestDifference(
        (await predict(saved, pairs)).map((row) => row.prediction),
        wanted,
      ),
    ).toBeLessThan(1e-5);
    const [{ top_indices, top_scores }] = await predict(saved, [{ query: pairs[0].query }], {
      candidates: tableFromRows(pairs),
    });
    expect(top_scores).toEqual(top_scores.toSorted((a, b) => b - a));
    expect(top_scores[top_indices.indexOf(0)]).toBeCloseTo(wanted[0], 5);
    const scored = pairs.map((pair, i) => ({ ...pair, score: wanted[i] }));
    expect((await evaluate(saved, scored, { targets: ['score'] })).metrics.pearson).toBeCloseTo(1, 4);

    const raw = changed(filesOf('bert-scorer'), { sbert_ce_default_activation_function: 'torch.nn.Identity' });
    const [{ prediction }] = await predict(await importFiles(raw), pairs);
    expect(prediction).toBeCloseTo(Math.log(wanted[0] / (1 - wanted[0])), 4);
  });

  it.each([
    [changed(bert, { architectures: ['BertForTokenClassification'] }), /head of "BertForTokenClassification"/],
    [changed(bert, { architectures: ['BertForSequenceClassification'] }), /lack its head's weights/],
    [changed(bert, { model_type: 'deberta' }), /architecture "deberta" is not known/],
    [changed(fixtureFiles('timm-classifier'), { architecture: 'resnet18d' }), /"resnet18d" is not known/],
    [
      { ...changed(filesOf('bert-scorer'), {}), 'model.safetensors': undefined, ...fixtureFiles('quantised') },
      /a head's logits/,
    ],
    [
      { ...fixtureFiles('dinov2'), 'preprocessor_config.json': { size: 8, image_std: -1 } },
      /preprocessor_config.json, image_std: .*got -1/,
    ],
  ])('refuses what it would lose or cannot read, by name: %#', async (files, message) => {
    await expect(importFiles(files)).rejects.toThrow(message);
  });
});

describe('an image model', () => {
  it.each(Object.keys(expected.enlarged))('enlarges a small image as Pillow does: %s', async (kernel) => {
    const column = { type: 'bytes', name: 'x', values: [readFileSync(join(FIXTURES, 'noise.png'))] };
    const pixels = await readPixels(column, 0, { shape: [9, 6, 3], framing: { resize: [9, 12], kernel } });
    expect(largestDifference([...pixels], expected.enlarged[kernel])).toBeLessThanOrEqual(1);
  });

  it.each(Object.keys(expected.image_models))('%s prepares and computes as its own library does', async (name) => {
    const { waves, middle_row } = expected.image_models[name];
    const saved = await importFiles(fixtureFiles(name));
    const { recipe, head } = saved.state;
    const [height, width] = recipe.shape;
    const pixels = await prepareImage({ column: { type: 'bytes', name: 'x', values: [image] }, row: 0 }, recipe);
    const row = pixels.subarray((height >> 1) * width * 3, ((height >> 1) + 1) * width * 3);
    // A grey level is at most 0.02, and a crop that is one pixel off makes 0.11 or more.
    expect(largestDifference([...row], middle_row)).toBeLessThan(0.07);

    const { run, release } = await openImageEncoder(saved.state, SINGLE_CPU);
    const [, embedding] = await run([0, 1], async (id) => pixels.map((_, i) => id * Math.sin(i)));
    await release();
    expect(largestDifference([...(head ? applyHead(head, embedding) : embedding)], waves)).toBeLessThan(1e-5);
    const [answer] = await predict(saved, [{ photo: image }]);
    expect(Object.keys(answer)).toEqual(head ? ['prediction', ...LABELS.map((label) => `p_${label}`)] : ['embedding']);
  });
});

describe('prompts', () => {
  const files = {
    ...bert,
    'config_sentence_transformers.json': { prompts: { query: 'red ', document: 'blue fish ' } },
  };

  it('go before the texts of their own side, in an encoder and in a matcher', async () => {
    const [saved, plain] = [await importFiles(files), await importFiles(bert)];
    const wanted = await embeddings(plain, ['cat', 'red cat', 'blue fish cat', 'dog cat']);
    for (const [i, output] of ['embedding', 'query_embedding', 'passage_embedding'].entries()) {
      expect(largestDifference(await embeddings(saved, ['cat'], output), wanted[i])).toBeLessThan(1e-5);
    }
    const settings = { encoder: 'any', epochs: 1, learning_rate: 1e-6, response_prompt: 'dog ' };
    const matcher = await train(textPairs(20, 1), {}, settings, { storedModel: async () => saved }, 'frozen-encoder');
    const [row] = await predict(matcher, [{ a: 'cat', b: 'cat' }], {
      outputs: ['query_embedding', 'response_embedding'],
    });
    const units = [wanted[1], wanted[3]].map((vector) => vector.map((value) => value / Math.hypot(...vector)));
    expect(largestDifference(Object.values(row), units)).toBeLessThan(1e-4);
    expect(matcher.state.source.encoder.weights.sha256).toBe(plain.state.weights.sha256);
  });

  it('are left out of the pooling if the folder says so', async () => {
    const pooling = { pooling_mode_mean_tokens: true, include_prompt: false };
    const saved = await importFiles({ ...files, '1_Pooling/config.json': pooling });
    const graph = await openGraph(
      await withPredictor(saved, SINGLE_CPU, async (model) => model.exportOnnx()),
      SINGLE_CPU,
    );
    const { vocab } = JSON.parse(bert['tokenizer.json']).model;
    const ids = { shape: [1, 4], data: Int32Array.from(['[CLS]', 'red', 'cat', '[SEP]'], (token) => vocab[token]) };
    const { data } = (await graph.run({ input_ids: ids, attention_mask: { ...ids, data: ids.data.map(() => 1) } }))
      .last_hidden_state;
    await graph.release();
    const mean = Array.from({ length: 16 }, (_, i) => (data[32 + i] + data[48 + i]) / 2);
    expect(largestDifference(await embeddings(saved, ['cat'], 'query_embedding'), mean)).toBeLessThan(1e-5);
  });
});

describe('8-bit weights', () => {
  it('stay near the exact answer, and give a row the same answer in any batch', async () => {
    const exact = await importFiles(bert);
    const quantised = await importFiles(bert, { quantise: true });
    await expect(importFiles(fixtureFiles('timm-classifier'), { quantise: true })).rejects.toThrow(/^quantise: /);
    const texts = ['the red cat', 'a black dog', 'no blue fish'];
    const together = await embeddings(quantised, texts);
    const error = largestDifference(together, await embeddings(exact, texts));
    expect(error).toBeGreaterThan(1e-5);
    expect(error).toBeLessThan(0.05);
    expect(largestDifference(await embeddings(quantised, texts.slice(2)), together[2])).toBeLessThan(1e-6);
  });
});

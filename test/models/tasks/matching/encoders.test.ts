import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { textColumn } from '../../../../models/data/columns.js';
import { positionsOf } from '../../../../models/pretrained/architectures/text-files.js';
import { readShared } from '../../../../models/pretrained/backbone.js';
import { inLengthBatches } from '../../../../models/pretrained/encoders/batches.js';
import { poolTokens } from '../../../../models/pretrained/encoders/pooling.js';
import { openTokenizer } from '../../../../models/pretrained/encoders/tokenizer.js';
import { readSafetensors } from '../../../../models/pretrained/safetensors.js';
import { FitserveError } from '../../../../models/support/errors.js';
import { configureLimits } from '../../../../models/support/limits.js';
import { expected, FIXTURES, fixtureFiles, importFiles, largestDifference, predict } from './support.js';

const bert = fixtureFiles('bert');
const tokenizerFiles = { ...bert, 'config.json': undefined, 'model.safetensors': undefined };
const texts = expected.texts.map((text) => ({ text }));
const embed = async (files, rows = texts) =>
  (await predict(await importFiles(files), rows)).map((row) => row.embedding);

async function tokenize(files, given) {
  const { state } = await importFiles(files);
  const column = textColumn('text', given);
  return (await openTokenizer(readShared(state.weights).tokenizer, state.tokenizer))(
    given.map((_, row) => ({ column, row })),
  );
}

function safetensors(header, data) {
  const text = Buffer.from(JSON.stringify(header));
  return Buffer.concat([Buffer.from(BigUint64Array.of(BigInt(text.length)).buffer), text, Buffer.from(data.buffer)]);
}

describe('a text encoder', () => {
  it.each(['bert', 'roberta', 'distilbert'])("computes %s's states as PyTorch does", async (kind) => {
    const embeddings = await embed({ ...tokenizerFiles, ...fixtureFiles(kind) });
    expect(largestDifference(embeddings, expected.means[kind])).toBeLessThan(2e-5);
  });

  it.each([
    ['tokenizer.json', {}],
    ['vocab.txt', { 'tokenizer.json': undefined, 'vocab.txt': Buffer.from(`${expected.vocabulary.join('\n')}\n`) }],
  ])("splits and cuts texts by its %s as Hugging Face's tokenizer does", async (_, changes) => {
    const { texts, cut } = await tokenize({ ...bert, ...changes }, expected.texts);
    expect(texts.map(({ ids }) => ids)).toEqual(expected.tokens);
    expect([...cut.ids]).toEqual([4]);
  });

  it('counts empty and long texts, and reads the only text column whatever its name', async () => {
    const rows = [...expected.texts, ' '].map((sentence, id) => ({ id, sentence }));
    const { warnings } = await predict(await importFiles(bert), rows);
    expect(warnings).toEqual([
      expect.stringMatching(/^2 of 7 texts are empty/),
      expect.stringMatching(/^1 of 7 .* 24 tokens/),
    ]);
  });

  it('gives each text of a dynamically quantised graph what onnxruntime gives it alone', async () => {
    const embeddings = await embed({ ...tokenizerFiles, 'onnx/model.onnx': fixtureFiles('quantised')['model.onnx'] });
    expect(largestDifference(embeddings, expected.quantised)).toBeLessThan(2e-6);
  });

  it('applies the modules that the folder lists, even inside another folder', async () => {
    const kernel = new Float32Array(32).map((_, i) => Number(i === 0 || i === 17));
    const files = {
      ...bert,
      'modules.json': ['Transformer', 'Pooling', 'Dense', 'Normalize'].map((kind, i) => ({
        type: `x.${kind}`,
        path: i ? kind : '',
      })),
      'Pooling/config.json': { pooling_mode_mean_tokens: true },
      'Dense/model.safetensors': safetensors(
        { 'linear.weight': { dtype: 'F32', shape: [2, 16], data_offsets: [0, 128] } },
        kernel,
      ),
    };
    const nested = Object.fromEntries(Object.entries(files).map(([path, file]) => [`model/${path}`, file]));
    const wanted = expected.means.bert.map((mean) => {
      const pair = mean.slice(0, 2).map(Math.tanh);
      return pair.map((value) => value / Math.hypot(...pair));
    });
    expect(largestDifference(await embed(nested), wanted)).toBeLessThan(1e-4);
  });

  it("counts RoBERTa's positions from after the padding token, even when that is token 0", () => {
    const offsets = [{ pad_token_id: 0 }, {}].map((values) => positionsOf({ model_type: 'roberta', ...values }).offset);
    expect(offsets).toEqual([1, 2]);
  });

  it("lowers a capital sigma at the end of a word as Hugging Face's tokenizer does", async () => {
    const vocabulary = Buffer.from(['[UNK]', '[CLS]', '[SEP]', 'a', 'οδος', 'οδοσ'].join('\n'));
    const { ids } = (await tokenize({ ...bert, 'tokenizer.json': undefined, 'vocab.txt': vocabulary }, ['ΟΔΟΣ οδος']))
      .texts[0];
    expect(ids).toEqual([1, 5, 4, 2]);
  });

  it("reads RoBERTa's vocab.json and merges.txt", async () => {
    const vocabulary = Object.fromEntries(
      ['<s>', '<pad>', '</s>', 'a', 'b', 'Ġ', 'ab', 'Ġab'].map((token, id) => [token, id]),
    );
    const files = { 'vocab.json': vocabulary, 'merges.txt': Buffer.from('#version: 0.2\na b\nĠ ab\n') };
    expect((await tokenize({ ...fixtureFiles('roberta'), ...files }, ['ab ab b'])).texts[0].ids).toEqual([
      0, 6, 7, 5, 4, 2,
    ]);
  });

  it('pools in each way', () => {
    const modes = ['cls', 'max', 'mean', 'mean_sqrt_len_tokens', 'weightedmean', 'lasttoken'];
    const pooled = poolTokens(Float32Array.of(1, 8, -2, 5), 1, modes);
    expect(largestDifference([...pooled], [1, 8, 3, 6, 3.1, 5])).toBeLessThan(1e-6);
  });

  const config = JSON.parse(bert['config.json']);
  it.each([
    [{ 'model.safetensors': bert['model.safetensors'].subarray(0, 9000) }, /does not fit its place/],
    [{ 'model.safetensors': undefined }, /needs a model.onnx/],
    [{ 'config.json': { ...config, model_type: 't5' } }, /"t5" is not known.*add a model.onnx/],
    [{ 'config.json': { ...config, num_hidden_layers: 1e9 } }, /encoder.layer.2.*missing/],
    [{ 'config.json': { ...config, num_attention_heads: 3 } }, /must divide the width/],
    [{ 'config.json': Buffer.from('{') }, /"config.json": must hold/],
    [{ 'tokenizer.json': {} }, /tokenizer cannot be loaded/],
    [{ '1_Pooling/config.json': { pooling_mode: 'median' } }, /unknown pooling mode "median"/],
  ])('refuses a damaged folder: %#', async (changes, message) => {
    await expect(importFiles({ ...bert, ...changes })).rejects.toThrow(message);
  });
});

describe('an image encoder', () => {
  const image = readFileSync(join(FIXTURES, 'ramp.png'));

  it("resizes, crops and scales as Hugging Face's processor does", async () => {
    // A grey level is about 0.015 here.
    expect(largestDifference(await embed(fixtureFiles('image'), [{ image }]), expected.image)).toBeLessThan(0.05);
  });

  it('names the row of an image that is damaged or too large', async () => {
    const saved = await importFiles(fixtureFiles('image'));
    const rows = [image, image, image.subarray(0, 70)].map((picture) => ({ picture }));
    await expect(predict(saved, rows)).rejects.toThrow(/"picture", row 3: the image cannot be decoded/);
    configureLimits({ 'max-pixels': 1000 });
    await expect(predict(saved, rows.slice(0, 1)).finally(() => configureLimits({}))).rejects.toThrow(
      /row 1.*max-pixels/,
    );
  });
});

describe('properties', () => {
  it('batches by length within the budget, and keeps the order', async () => {
    const lists = fc.array(fc.integer({ min: 1, max: 90 }), { maxLength: 40 });
    const property = fc.asyncProperty(lists, async (lengths) => {
      const results = await inLengthBatches(lengths, 64, async (places, length) => {
        expect(length).toBe(Math.max(...places.map((place) => lengths[place])));
        expect(places.length === 1 || places.length * length <= 64).toBe(true);
        return places;
      });
      expect(results).toEqual([...lengths.keys()]);
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it('reads half-precision tensors, and fails on other headers only with its own error', () => {
    const halves = Uint16Array.of(0x3c00, 0xc100);
    const read = (entry) => readSafetensors(safetensors({ x: entry }, halves), 'file').get('x');
    expect([...read({ dtype: 'F16', shape: [2], data_offsets: [0, 4] }).data]).toEqual([1, -2.5]);
    const sizes = fc.oneof(fc.array(fc.integer({ min: -1, max: 5 }), { maxLength: 3 }), fc.jsonValue());
    const property = fc.property(sizes, sizes, (shape, data_offsets) => {
      try {
        return read({ dtype: 'F16', shape, data_offsets }).data.length === shape.reduce((a, b) => a * b, 1);
      } catch (error) {
        return error instanceof FitserveError;
      }
    });
    fc.assert(property, { seed: 1 });
  });
});

import sharp from 'sharp';
import { describe, expect, it, vi } from 'vitest';
import { SINGLE_CPU } from '../../../../models/core/context.js';
import { localContext } from '../../../../models/core/local-context.js';
import { findEstimator } from '../../../../models/core/registry.js';
import { tableOf, textColumn } from '../../../../models/data/columns.js';
import { EncoderGraph } from '../../../../models/pretrained/encoders/encoder-graph.js';
import { embedCells, withReader } from '../../../../models/tasks/tabular/embeddings/column-encoder.js';
import { embedProblem } from '../../../../models/tasks/tabular/embeddings/embed-table.js';
import { withSmallerImages } from '../../../../models/tasks/tabular/embeddings/reductions.js';
import { exportPipeline } from '../../../../models/tasks/tabular/export/export.js';
import { storedModel } from '../matching/support.js';
import { generate, predict, prepare, train } from './support.js';

const WORDS = ['red', 'blue', 'green', 'black', 'the', 'a', 'runs', 'sleeps'];
const sentences = (count, seed) =>
  generate(count, seed, (random) => {
    const y = random.pick(['cat', 'dog', 'bird']);
    const word = () => random.pick(WORDS);
    return { text: `${word()} ${y} ${y} ${y} ${word()} ${word()}`, x: random.uniform(), y };
  });
const FOLDERS = { minilm: 'bert', 'dinov2-small': 'dinov2' };
const context = { storedModel, pretrained: (name) => storedModel(FOLDERS[name]) };
const names = (saved) => saved.summary.leaderboard.map(({ name }) => name).sort();
const BOTH = { members: 'embedding-linear,embedding-knn', folds: 2 };

async function photos(count) {
  const colour = (i) => (i % 2 ? { r: 200 + i, g: i, b: 20 } : { r: i, g: 30, b: 200 + i });
  const file = (_, i) =>
    sharp({ create: { width: 20, height: 20, channels: 3, background: colour(i) } })
      .png()
      .toBuffer();
  const values = await Promise.all(Array.from({ length: count }, file));
  const labels = values.map((_, i) => (i % 2 ? 'red' : 'blue'));
  return tableOf([{ type: 'bytes', name: 'photo', values }, textColumn('y', labels)]);
}

describe('auto with pretrained encoders', () => {
  it('asks for the encoder that the language calls for, and for none on short text or a list of members', async () => {
    const wanted = async (make, settings = {}) => {
      const problem = await prepare(generate(60, 1, (_, i) => ({ text: make(i), y: i % 2 })));
      return findEstimator('tabular', 'auto').pretrained(problem, settings, 60);
    };
    const english = (i) => `I was charged ${i} times for my card`;
    expect(await wanted(english)).toEqual(['minilm']);
    expect(await wanted((i) => `Ich habe die Karte seit ${i} Tagen nicht`)).toEqual(['minilm-multilingual']);
    expect(await wanted((i) => `Sales manager ${i}`)).toEqual([]);
    expect(await wanted(english, { members: 'gbdt' })).toEqual([]);
  });

  it('learns from text alone, and a restarted job needs no encoder', async () => {
    const rows = sentences(90, 1).map(({ text, y }) => ({ text, y }));
    const saves = [];
    const checkpoints = { due: () => false, save: async (state) => void saves.push(structuredClone(state)) };
    const saved = await train('auto', rows, { context: { ...context, checkpoints } });
    expect(names(saved)).toEqual(['embedding-knn', 'embedding-linear', 'tfidf-linear']);
    expect(saved.state.encoders[0].encoder.weights.sha256).toBe((await storedModel('bert')).state.weights.sha256);
    const fresh = sentences(20, 2);
    const answers = await predict(saved, fresh, { member: 'embedding-linear' });
    expect(answers.filter(({ prediction }, i) => prediction === fresh[i].y).length).toBeGreaterThanOrEqual(18);

    const again = await train('auto', rows, { context: { checkpoints: { ...checkpoints, restored: saves[0] } } });
    expect(await predict(again, fresh, { member: 'embedding-linear' })).toEqual(answers);
  });

  it('embeds each distinct text once for a prediction with effects, which add up', async () => {
    const saved = await train('auto', sentences(90, 3), { set: { ...BOTH, encoder: 'bert' }, context });
    for (const member of saved.state.members) member.weight = 0.5;
    const runs = vi.spyOn(EncoderGraph.prototype, 'runTokens');
    const [first, second] = sentences(2, 4);
    const answers = await predict(saved, [first, second, first, { ...first, text: null }], { explain: true });
    expect(runs.mock.calls.flatMap(([texts]) => texts).length).toBeLessThanOrEqual(4);
    runs.mockClear();
    await predict(saved, [first, second, first]);
    expect(runs.mock.calls.flatMap(([texts]) => texts)).toHaveLength(2);
    runs.mockRestore();
    for (const row of answers)
      expect(row.base + row.effect_text + row.effect_x).toBeCloseTo(row[`p_${row.prediction}`], 5);
    expect(answers[0].effect_text).toBeGreaterThan(3 * Math.abs(answers[0].effect_x));
    expect(saved.summary.featureImportance[0].name).toBe('text');
    expect(saved.summary.details.predict_ms).toBeGreaterThan(saved.summary.details.encoder_ms);
    await expect(exportPipeline(saved)).rejects.toThrow('"embedding-linear" has no ONNX form');
  });

  it('goes without an encoder that max_predict_ms rules out', async () => {
    const messages = [];
    const emit = ({ message }) => messages.push(message);
    const rows = sentences(60, 5).map(({ text, y }) => ({ text, y }));
    const saved = await train('auto', rows, { set: { max_predict_ms: 1e-6 }, context: { ...context, emit } });
    expect(names(saved)).toEqual(['tfidf-linear']);
    expect(messages.join()).toMatch(/without the pretrained "minilm" on "text".*raise max_predict_ms/);
  });

  it('learns from photos alone, with rows of the user to validate on', async () => {
    const table = await photos(30);
    const saved = await train('auto', table, { context, validation: await photos(10) });
    expect(names(saved)).toEqual(['embedding-knn', 'embedding-linear']);
    expect((await predict(saved, await photos(2))).map(({ prediction }) => prediction)).toEqual(['blue', 'red']);
  });

  it('starts again on smaller photos when the workers are slower than the encoder was timed', async () => {
    const problem = await prepare(await photos(6));
    const { state } = await storedModel('dinov2');
    const forms = [4, 3, 1].map((batchSeconds) => ({ column: 'photo', name: 'tiny', encoder: state, batchSeconds }));
    const whole = localContext({ deadline: 100_000, clock: { now: () => 0 } });
    const run = vi.fn(whole.subtasks.run).mockResolvedValueOnce({ neededSeconds: 200 });
    const [done] = await embedProblem(problem, [forms], { ...whole, subtasks: { ...whole.subtasks, run } });
    expect([done.encoder.batchSeconds, run.mock.calls.length]).toEqual([1, 2]);
    expect(done.train).toHaveLength(6 * state.width);
  });

  it('refuses an encoder that has no column to read', async () => {
    await expect(train('embedding-knn', sentences(40, 6), { set: { encoder: 'dinov2' }, context })).rejects.toThrow(
      'no column holds image files',
    );
  });
});

describe('a vision transformer on smaller images', () => {
  it('takes fewer patches, on the same shared weights', async () => {
    const { state } = await storedModel('dinov2');
    const smaller = withSmallerImages(state, 0.5);
    expect(smaller.recipe.shape[0]).toBeLessThan(state.recipe.shape[0]);
    expect(smaller.weights).toBe(state.weights);
    const [column] = (await photos(2)).columns;
    const embed = (encoder) => withReader(encoder, SINGLE_CPU, (reader) => embedCells(reader, column, [0, 1]));
    const [whole, reduced] = [await embed(state), await embed(smaller)];
    const distance = (a, b) => Math.hypot(...a.map((value, i) => value - b[i]));
    expect(distance(reduced[0], whole[0])).toBeLessThan(distance(reduced[0], whole[1]));
  });
});

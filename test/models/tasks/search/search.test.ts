import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { localContext } from '../../../../models/core/local-context.js';
import { findEstimator, findTask } from '../../../../models/core/registry.js';
import { tableOf, textColumn } from '../../../../models/data/columns.js';
import { unitVector } from '../../../../models/pretrained/encoders/pooling.js';
import { fitEstimator } from '../../../../models/routines/fit.js';
import { FitserveError } from '../../../../models/support/errors.js';
import { decodePlainData, encodePlainData } from '../../../../models/support/plain-data.js';
import { Random } from '../../../../models/support/random.js';
import { buildGraph } from '../../../../models/tasks/search/hnsw.js';
import { openNearest } from '../../../../models/tasks/search/nearest.js';
import {
  dataOf,
  FIXTURES,
  fixtureFiles,
  importFiles,
  largestDifference,
  predict,
  storedModel,
} from '../matching/support.js';

const models = {
  bert: await storedModel('bert'),
  image: await storedModel('image'),
  scorer: await importFiles({
    'tokenizer.json': fixtureFiles('bert')['tokenizer.json'],
    ...fixtureFiles('bert-scorer'),
  }),
};
const ITEMS = ['red', 'blue', 'green', 'black'].flatMap((colour) =>
  ['cat', 'dog', 'bird', 'fish', 'horse'].map((animal) => ({
    id: `${colour}-${animal}`,
    text: `a ${animal} is ${colour}`,
  })),
);
const QUERIES = [{ query: 'the red cat sleeps' }, { query: 'the fish runs' }];

/** Goes through the stored form, as a version does. */
async function index(rows, { base, update, warnings = [], deadline = Infinity, ...given } = {}) {
  const context = localContext({
    deadline,
    emit: (event) => event.kind === 'warning' && warnings.push(event.message),
    async storedModel(name) {
      const model = { ...models, base }[name];
      if (!model) throw new FitserveError('not-found', `no ${name}`);
      return model;
    },
  });
  const problem = await findTask('search').prepare({ data: dataOf(rows) }, { options: { update } }, context);
  const hyperparameters = { base: 'base', ...(!base && { encoder: 'bert' }), ...given };
  return decodePlainData(
    encodePlainData(await fitEstimator(findEstimator('search', 'auto'), problem, hyperparameters, context)),
  );
}

const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);
const ranked = (items, scores) =>
  items.map(({ id }, i) => ({ id, score: scores[i] })).sort((a, b) => b.score - a.score);

async function bruteForce(items, query, [queryPrompt, passagePrompt] = ['', '']) {
  const texts = [queryPrompt + query, ...items.map(({ text }) => passagePrompt + text)];
  const [own, ...others] = (
    await predict(
      models.bert,
      texts.map((text) => ({ text })),
    )
  ).map((row) => row.embedding);
  return ranked(
    items,
    others.map((other) => dot(own, other) / Math.sqrt(dot(own, own) * dot(other, other))),
  );
}

function expectRanking(answer, wanted) {
  expect(answer.top_ids).toEqual(wanted.map(({ id }) => id));
  expect(answer.prediction).toBe(wanted[0].id);
  expect(
    largestDifference(
      answer.top_scores,
      wanted.map(({ score }) => score),
    ),
  ).toBeLessThan(1e-5);
}

describe('an index', () => {
  it('ranks as brute force does, with a prompt for each side', async () => {
    const saved = await index(ITEMS, { query_prompt: 'the ', passage_prompt: 'blue ' });
    for (const [i, answer] of (await predict(saved, QUERIES, { topK: 5 })).entries()) {
      expectRanking(answer, (await bruteForce(ITEMS, QUERIES[i].query, ['the ', 'blue '])).slice(0, 5));
      expect(answer.top_texts[0]).toBe(ITEMS.find(({ id }) => id === answer.prediction).text);
    }
  });

  it('puts the nearest in the order of a cross-encoder', async () => {
    const saved = await index(ITEMS, { reranker: 'scorer', rerank_depth: 6 });
    const [{ query }] = QUERIES;
    const nearest = (await bruteForce(ITEMS, query)).slice(0, 6).map(({ id }) => ITEMS.find((item) => item.id === id));
    const pairs = await predict(
      models.scorer,
      nearest.map(({ text }) => ({ query, response: text })),
    );
    const wanted = ranked(
      nearest,
      pairs.map(({ prediction }) => prediction),
    );
    expectRanking((await predict(saved, [{ query }], { topK: 3 }))[0], wanted.slice(0, 3));
  });

  it.each(['exact', 'hnsw'])('embeds only what a new version brings, when %s', async (method) => {
    const first = await index(ITEMS.slice(0, 18), { method, ef_search: 4 });
    const changed = { id: ITEMS[0].id, text: 'the fish runs' };
    const added = await index([...ITEMS.slice(18), changed], { base: first, update: 'add' });
    const removed = await index([{ id: ITEMS[1].id }], { base: added, update: 'remove' });
    const left = [changed, ...ITEMS.slice(2)];
    const again = await index(left.toReversed(), { base: removed, encoder: 'bert', query_prompt: '' });
    const prompted = await index(left, { base: removed, passage_prompt: 'the ' });
    const counts = [first, added, removed, again, prompted].map(({ summary }) => summary.details.embedded);
    expect(counts).toEqual([18, 3, 0, 0, 19]);
    expect(removed.summary.details).toMatchObject({ items: 19, method });
    const wanted = await bruteForce(left, changed.text);
    for (const topK of [1, 50])
      expectRanking((await predict(removed, [QUERIES[1]], { topK }))[0], wanted.slice(0, topK));
  });

  it('finds a photo by itself', async () => {
    const values = ['ramp.png', 'noise.png'].map((name) => readFileSync(join(FIXTURES, name)));
    const photos = { type: 'bytes', name: 'photo', values };
    const saved = await index(tableOf([textColumn('id', ['ramp', 'noise']), photos]), { encoder: 'image' });
    const answers = await predict(saved, tableOf([photos]));
    expect(answers.map(({ top_ids }) => top_ids.join())).toEqual(['ramp,noise', 'noise,ramp']);
    expect(answers[0].top_scores[0]).toBeCloseTo(1, 5);
  });

  it('is scored by the ranks of the relevant ids', async () => {
    const [one, two] = await Promise.all(QUERIES.map(({ query }) => bruteForce(ITEMS, query)));
    const rows = [
      ...[one[1].id, one[2].id, one[9].id, 'gone'].map((id) => ({ ...QUERIES[0], id })),
      { ...QUERIES[1], id: two[0].id },
    ];
    const request = { predictions: [], data: dataOf(rows), problem: {}, options: { topK: 3 } };
    const indexes = [{ name: 'index', predictor: await index(ITEMS) }];
    const [{ metrics, details }] = (await findTask('search').evaluate({ ...request, models: indexes }, localContext()))
      .scores;
    const gain = 1 / Math.log2(3) + 1 / 2;
    expect(metrics).toEqual({ mrr: 0.75, recall_at_k: 0.75, ndcg: expect.closeTo((gain / (1 + gain) + 1) / 2, 9) });
    expect(details).toMatchObject({ queries: 2, ids_not_in_index: 1 });
  });

  it('warns of empty items, and refuses what would give wrong answers', async () => {
    const warnings = [];
    const base = await index([...ITEMS, { id: 'blank', text: ' ' }], { warnings });
    expect(warnings).toEqual([expect.stringMatching(/left out 1 items/)]);
    const unnamed = await index(ITEMS.map(({ text }) => ({ text })));
    await expect(index([ITEMS[0], ITEMS[0]])).rejects.toThrow(/row 2.*id of row 1 too/);
    await expect(index(ITEMS, { update: 'add' })).rejects.toThrow(/must name the index/);
    await expect(index(ITEMS, { base: unnamed, update: 'add' })).rejects.toThrow(/has no ids/);
    await expect(index(ITEMS, { base, update: 'add', passage_prompt: 'a ' })).rejects.toThrow(/another encoder/);
    await expect(index(ITEMS, { base, update: 'remove' })).rejects.toThrow(/no items/);
    await expect(index(ITEMS, { reranker: 'bert' })).rejects.toThrow(/not an imported cross-encoder/);
    await expect(index([{ title: 'a', body: 'b' }])).rejects.toThrow(/cannot tell which column/);
    await expect(index(ITEMS, { deadline: 0 })).rejects.toThrow(/stored nothing/);
  });
});

describe('the graph', () => {
  const width = 24;
  const random = new Random(1);
  const draw = () => unitVector(Float32Array.from({ length: width }, () => random.normal()));
  const points = Array.from({ length: 1500 }, draw);
  const joined = (some) => Float32Array.from(some.flatMap((point) => [...point]));
  const byCosine = (some, query) =>
    some.map((point, place) => ({ place, score: dot(point, query) })).sort((a, b) => b.score - a.score);

  it('finds what brute force does after it is extended', async () => {
    const vectors = joined(points);
    const graph = await buildGraph(vectors, width, await buildGraph(joined(points.slice(0, 1000)), width));
    const nearest = await openNearest({ width, vectors, graph, efSearch: 64 });
    const found = Array.from({ length: 30 }, draw).flatMap((query) => {
      const least = byCosine(points, query)[9].score;
      return nearest(query, 10).filter(({ place }) => dot(points[place], query) >= least);
    });
    expect(found.length / 300).toBeGreaterThan(0.95);
  });

  it('looks past removed items that surround a query', async () => {
    const query = draw();
    const sorted = byCosine(points, query).map(({ place }) => points[place]);
    const whole = await buildGraph(joined(sorted), width);
    const vectors = joined(sorted.slice(200));
    const graph = await buildGraph(vectors, width, {
      ...whole,
      places: whole.places.map((place) => Math.max(-1, place - 200)),
    });
    expect(graph.bytes).toBe(whole.bytes);
    const nearest = await openNearest({ width, vectors, graph, efSearch: 16 });
    expect(nearest(query, 3).map(({ place }) => place)).toEqual([0, 1, 2]);
  });
});

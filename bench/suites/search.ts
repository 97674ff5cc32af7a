// The XQuAD cases download their models from the hub. Speeds are in CPU seconds, on one thread.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { localContext } from '../../models/core/local-context.js';
import type { SavedPredictor } from '../../models/core/predictor.js';
import { findEstimator, findTask } from '../../models/core/registry.js';
import type { Dataset } from '../../models/data/dataset.js';
import { readTable } from '../../models/data/read/read-table.js';
import { rowsOf, tableFromRows } from '../../models/data/rows.js';
import { unitVector } from '../../models/pretrained/encoders/pooling.js';
import { fitEstimator } from '../../models/routines/fit.js';
import type { JsonObject } from '../../models/support/json.js';
import { Random } from '../../models/support/random.js';
import { buildGraph } from '../../models/tasks/search/hnsw.js';
import { DEFAULT_EF_SEARCH, openNearest } from '../../models/tasks/search/nearest.js';
import { importFromHub, spread } from '../support/pretrained.js';
import type { Bench, Suite } from '../support/suite.js';

const MULTILINGUAL = 'sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2';
const MINILM = 'sentence-transformers/all-MiniLM-L6-v2';
const RERANKER = 'cross-encoder/ms-marco-MiniLM-L6-v2';
const LANGUAGES = { English: 'text', German: 'text_de', Spanish: 'text_es' };
const WIDTH = 384;
const TOPICS = 1000;
const LATENT = 24;

const dataOf = (rows: object[]): Dataset => ({ kind: 'table', table: tableFromRows(rows) });

/** With the first `count` passages, and the questions about them. */
async function readXquad(
  bench: Bench,
  count: number,
): Promise<{ passages: object[]; judged: Record<string, object[]> }> {
  const read = async (name: string) =>
    rowsOf((await readTable(bench.data('unseen', 'xquad_retrieval', `${name}.csv.gz`), {})).table);
  const passages = (await read('passages')).slice(0, count).map(({ passage_id, text }) => ({ id: passage_id, text }));
  const answers = new Map((await read('relevance')).map(({ query_id, passage_id }) => [query_id, passage_id]));
  const queries = (await read('queries')).filter(({ query_id }) =>
    passages.some(({ id }) => id === answers.get(query_id)),
  );
  const judged = Object.entries(LANGUAGES).map(([language, column]) => [
    language,
    queries.map((row) => ({ query: row[column], id: answers.get(row.query_id) })),
  ]);
  return { passages, judged: Object.fromEntries(judged) };
}

async function index(passages: object[], hyperparameters: JsonObject): Promise<SavedPredictor> {
  const context = localContext({ storedModel: importFromHub });
  const problem = await findTask('search').prepare({ data: dataOf(passages) }, {}, context);
  return fitEstimator(findEstimator('search', 'auto'), problem, hyperparameters, context);
}

async function mrr(predictor: SavedPredictor, judged: object[]): Promise<number> {
  const request = { models: [{ name: 'index', predictor }], predictions: [], problem: {}, options: {} };
  return (await findTask('search').evaluate({ ...request, data: dataOf(judged) }, localContext())).scores[0].metrics
    .mrr;
}

async function xquad(bench: Bench, encoder: string, count: number): Promise<void> {
  const inputs = await readXquad(bench, count);
  const saved = await index(inputs.passages, { encoder });
  writeFileSync(join(bench.scratch, 'inputs.json'), JSON.stringify(inputs));
  const theirs = await bench.peer<Record<string, number>>('search_reference.py', ['inputs.json', encoder]);
  for (const [language, judged] of Object.entries(inputs.judged)) {
    bench.figure(`${language}: MRR at 10 of sentence-transformers`, theirs[language]);
    const bounds = { atLeast: theirs[language] - 0.005, atMost: theirs[language] + 0.005 };
    bench.figure(`${language}: MRR at 10`, await mrr(saved, judged), bounds);
  }
}

async function reranking(bench: Bench, count: number, queries: number): Promise<void> {
  const { passages, judged } = await readXquad(bench, count);
  const asked = spread(judged.English, queries);
  const plain = await mrr(await index(passages, { encoder: MINILM }), asked);
  bench.figure('MRR at 10', plain);
  const reranked = await mrr(await index(passages, { encoder: MINILM, reranker: RERANKER }), asked);
  bench.figure('MRR at 10, reranked', reranked, { atLeast: plain });
}

/** Generated to be like embeddings: topics that each spread along a few directions of their own, plus noise. */
function vectorSource(random: Random): () => Float32Array {
  const direction = (): Float32Array => Float32Array.from({ length: WIDTH }, () => random.normal());
  const topics = Array.from({ length: TOPICS }, () => Array.from({ length: LATENT + 1 }, direction));
  return () => {
    const [centre, ...axes] = random.pick(topics);
    const vector = centre.map((value) => value + 0.3 * random.normal());
    for (const axis of axes) {
      const weight = random.normal() / Math.sqrt(LATENT);
      for (let i = 0; i < WIDTH; i++) vector[i] += weight * axis[i];
    }
    return unitVector(vector);
  };
}

async function timed<Result>(work: () => Result | Promise<Result>): Promise<[Result, number]> {
  const before = process.cpuUsage();
  const result = await work();
  const { user, system } = process.cpuUsage(before);
  return [result, (user + system) / 1e6];
}

async function vectorSearch(bench: Bench, count: number): Promise<void> {
  const draw = vectorSource(new Random(1));
  const vectors = new Float32Array(count * WIDTH);
  for (let place = 0; place < count; place++) vectors.set(draw(), place * WIDTH);
  const queries = Array.from({ length: 2000 }, draw);
  const [graph, buildSeconds] = await timed(() => buildGraph(vectors, WIDTH));
  bench.figure('seconds to build', buildSeconds);
  const plain = { width: WIDTH, vectors, efSearch: DEFAULT_EF_SEARCH };
  const [exact, approximate] = [await openNearest(plain), await openNearest({ ...plain, graph })];
  const [found, seconds] = await timed(() => queries.map((query) => approximate(query, 10)));
  const [truth, exactSeconds] = await timed(() => queries.slice(0, 100).map((query) => exact(query, 10)));
  const shared = truth.flatMap((hits, i) => hits.filter(({ place }) => found[i].some((hit) => hit.place === place)));
  bench.figure('recall at 10', shared.length / (10 * truth.length), { atLeast: 0.95 });
  bench.figure('queries a second', queries.length / seconds, { atLeast: 1000 });
  bench.figure('queries a second, exact', truth.length / exactSeconds);
}

export const suite: Suite = {
  xquad: (bench) => xquad(bench, MULTILINGUAL, Infinity),
  'xquad-small': (bench) => xquad(bench, MINILM, 30),
  reranking: (bench) => reranking(bench, Infinity, 300),
  'reranking-small': (bench) => reranking(bench, 20, 20),
  vectors: (bench) => vectorSearch(bench, 1_000_000),
  'vectors-small': (bench) => vectorSearch(bench, 30_000),
};

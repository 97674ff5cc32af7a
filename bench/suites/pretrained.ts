// These download their models from the hub. Speeds are in CPU seconds, on one thread.
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { SINGLE_CPU } from '../../models/core/context.js';
import { withPredictor } from '../../models/core/load.js';
import { tableOf, textColumn } from '../../models/data/columns.js';
import { rowsOf } from '../../models/data/rows.js';
import type { Column, Table } from '../../models/data/table.js';
import type { Encoder } from '../../models/pretrained/encoders/encoder.js';
import type { Entry } from '../../models/pretrained/encoders/entries.js';
import { applyHead, type HeadedEncoder } from '../../models/pretrained/encoders/heads.js';
import { innerProduct, unitVector } from '../../models/pretrained/encoders/pooling.js';
import { openEncoder, openImageEncoder } from '../../models/pretrained/encoders/readers.js';
import { Random } from '../../models/support/random.js';
import { openStore } from '../../server/store/store.js';
import { bankMessages, groceries, importFromHub, type Photo, spread } from '../support/pretrained.js';
import { fitserve } from '../support/process.js';
import type { Bench, Suite } from '../support/suite.js';

const MINILM = 'sentence-transformers/all-MiniLM-L6-v2';
const DINOV2 = 'facebook/dinov2-small';
const REPOSITORIES = [
  MINILM,
  'sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2',
  'sentence-transformers/all-mpnet-base-v2',
  'FacebookAI/roberta-base',
  'FacebookAI/xlm-roberta-base',
  'distilbert/distilbert-base-uncased-finetuned-sst-2-english',
  'cross-encoder/ms-marco-MiniLM-L6-v2',
  'timm/resnet18.a1_in1k',
  'microsoft/resnet-50',
  'google/vit-base-patch16-224',
  DINOV2,
];
const ROUNDS = 2;
const RETRIEVAL_SECONDS = 600;

interface Inputs {
  texts: string[];
  photos: string[];
}

function entriesOf({ medium }: Encoder, { texts, photos }: Inputs): Entry[] {
  const column: Column =
    medium === 'text'
      ? textColumn('text', texts)
      : { type: 'bytes', name: 'image', values: photos.map((path) => readFileSync(path)) };
  return (medium === 'text' ? texts : photos).map((_, row) => ({ column, row }));
}

/** The least CPU seconds of the rounds, with tokenizing or decoding. */
async function embed(
  encoder: Encoder,
  entries: Entry[],
  rounds = 1,
): Promise<{ embeddings: Float32Array[]; seconds: number }> {
  const reader = await openEncoder(encoder, SINGLE_CPU);
  const result = { embeddings: [] as Float32Array[], seconds: Infinity };
  for (let round = 0; round < rounds; round++) {
    const before = process.cpuUsage();
    result.embeddings = await (await reader.read(entries)).values([...entries.keys()]);
    const { user, system } = process.cpuUsage(before);
    result.seconds = Math.min(result.seconds, (user + system) / 1e6);
  }
  await reader.release?.();
  return result;
}

function askPeer<Result>(bench: Bench, mode: string, inputs: Inputs, repositories: string[]): Promise<Result> {
  writeFileSync(join(bench.scratch, 'inputs.json'), JSON.stringify(inputs));
  return bench.peer('pretrained_reference.py', [mode, 'inputs.json', ...repositories]);
}

function leastCosine(first: ArrayLike<number>[], second: ArrayLike<number>[]): number {
  const unit = (vector: ArrayLike<number>): Float32Array => unitVector(Float32Array.from(vector));
  return Math.min(...first.map((vector, i) => innerProduct(unit(vector), unit(second[i]))));
}

async function compare(
  bench: Bench,
  repository: string,
  inputs: Inputs,
  wanted: { outputs: number[][]; pixels?: number[][] },
): Promise<void> {
  const { estimator, state } = await importFromHub(repository);
  const encoder = state as HeadedEncoder;
  const plain = entriesOf(encoder, inputs);
  const entries = estimator === 'cross-encoder' ? plain.map((pair) => ({ ...plain[0], pair })) : plain;
  const { embeddings } = await embed(encoder, entries);
  let onSameTensors = embeddings;
  if (encoder.medium === 'image') {
    const { run, release } = await openImageEncoder(encoder, SINGLE_CPU);
    onSameTensors = await run([...entries.keys()], async (id) => Float32Array.from(wanted.pixels?.[id] ?? []));
    await release();
    bench.figure(`${repository}: least cosine from JPEG`, leastCosine(embeddings, onSameTensors), { atLeast: 0.999 });
  }
  const ours = onSameTensors.flatMap((embedding) => [
    ...(encoder.head ? applyHead(encoder.head, embedding) : embedding),
  ]);
  const difference = wanted.outputs.flat().reduce((most, value, i) => Math.max(most, Math.abs(value - ours[i])), 0);
  bench.figure(`${repository}: largest difference`, difference, { atMost: 1e-4 });
}

async function speed(bench: Bench, repository: string, inputs: Inputs, atLeast: number): Promise<void> {
  const encoder = (await importFromHub(repository)).state as Encoder;
  const entries = entriesOf(encoder, inputs);
  const theirs = Math.min(
    ...Object.values(await askPeer<Record<string, number>>(bench, 'speed', inputs, [repository])),
  );
  const exact = await embed(encoder, entries, ROUNDS);
  const quantised = await embed({ ...encoder, quantised: true }, entries, ROUNDS);
  bench.figure('rows a second in Python', entries.length / theirs);
  bench.figure('times as fast', theirs / exact.seconds, { atLeast });
  bench.figure('8 bits: times as fast', theirs / quantised.seconds, { atLeast });
  bench.figure('8 bits: least cosine with the exact embedding', leastCosine(exact.embeddings, quantised.embeddings));
}

/** Each photo with two others of its kind. */
function writeMatches(path: string, photos: Photo[]): string {
  const random = new Random(0);
  const lines = photos.flatMap((photo) => {
    const others = photos.filter((other) => other.kind === photo.kind && other !== photo);
    return [0, 1].map(() => `${photo.path},${random.pick(others).path}`);
  });
  writeFileSync(path, `first,second\n${lines.join('\n')}\n`);
  return path;
}

/** The share of test photos whose nearest training photo is of their kind. */
async function recallAtOne(
  bench: Bench,
  model: string,
  output: string,
  { train, test }: Record<string, Photo[]>,
): Promise<number> {
  const store = await openStore({ dataDir: join(bench.scratch, 'store') });
  const saved = await store.models.load(model).finally(() => store.close());
  const table = tableOf([
    { type: 'bytes', name: 'first', values: [...train, ...test].map(({ path }) => readFileSync(path)) },
  ]);
  const answer = await withPredictor(saved, { ...SINGLE_CPU, threads: availableParallelism() }, (predictor) =>
    predictor.predict({ kind: 'table', table }, { outputs: [output] }),
  );
  const rows = rowsOf((answer as { table: Table }).table);
  const units = rows.map((row) => unitVector(Float32Array.from(row[output] as number[])));
  const found = test.filter(({ kind }, i) => {
    const cosines = train.map((_, j) => innerProduct(units[train.length + i], units[j]));
    return train[cosines.indexOf(Math.max(...cosines))].kind === kind;
  });
  return found.length / test.length;
}

async function retrieval(bench: Bench, repository: string): Promise<void> {
  const photos = await groceries(bench);
  const store = join(bench.scratch, 'store');
  const seconds = Number(process.env.FITSERVE_BENCH_SECONDS ?? RETRIEVAL_SECONDS);
  bench.figure('time limit', seconds);
  await fitserve(store, ['import', 'backbone', `hf://${repository}`]);
  const pairs = writeMatches(join(bench.scratch, 'pairs.csv'), photos.train);
  const flags = [
    '--query',
    'first',
    '--response',
    'second',
    '--set',
    'encoder=backbone',
    '--time-limit',
    String(seconds),
  ];
  const { details } = JSON.parse((await fitserve(store, ['train', 'tuned', pairs, ...flags, '--json'])).stdout).summary;
  for (const name of ['layers', 'views', 'steps']) bench.figure(name, details[name] ?? 0);
  const frozen = await recallAtOne(bench, 'backbone', 'embedding', photos);
  const tuned = await recallAtOne(bench, 'tuned', 'query_embedding', photos);
  bench.figure('recall at 1, frozen', frozen);
  bench.figure('recall at 1, fine-tuned', tuned, { atLeast: frozen + 0.05 });
}

export const suite: Suite = {
  async architectures(bench) {
    const messages = await bankMessages(bench, 16);
    const texts = [...messages.slice(0, 2), 'ΟΔΟΣ: où est la gare? Straße 12, 東京 🙂', messages.join(' ')];
    const inputs = { texts, photos: spread((await groceries(bench)).train, 4).map(({ path }) => path) };
    const path = await askPeer<string>(bench, 'outputs', inputs, REPOSITORIES);
    const wanted = JSON.parse(readFileSync(join(bench.scratch, path), 'utf8'));
    for (const [i, repository] of REPOSITORIES.entries()) await compare(bench, repository, inputs, wanted[i]);
  },

  'text-speed': async (bench) => speed(bench, MINILM, { texts: await bankMessages(bench, 500), photos: [] }, 1.5),

  'retrieval-dinov2': (bench) => retrieval(bench, DINOV2),
  'retrieval-resnet': (bench) => retrieval(bench, 'timm/resnet18.a1_in1k'),

  async 'photo-speed'(bench) {
    const photos = spread((await groceries(bench)).train, 16).map(({ path }) => path);
    await speed(bench, DINOV2, { texts: [], photos }, 1.3);
  },
};

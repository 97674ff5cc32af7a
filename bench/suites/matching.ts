import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import '../../models/built-ins.js';
import { SINGLE_CPU } from '../../models/core/context.js';
import { withPredictor } from '../../models/core/load.js';
import { localContext } from '../../models/core/local-context.js';
import type { SavedPredictor } from '../../models/core/predictor.js';
import { findTask } from '../../models/core/registry.js';
import { tableOf, textAt, textColumn } from '../../models/data/columns.js';
import { readTable } from '../../models/data/read/read-table.js';
import type { ListColumn, NumberColumn, Table } from '../../models/data/table.js';
import { elementsOf } from '../../models/data/tensors/elements.js';
import { importModel } from '../../models/interop/import.js';
import { backgroundPairs, oneShotTrials } from '../support/omniglot.js';
import { fitserve } from '../support/process.js';
import type { Bench, Bounds, Suite } from '../support/suite.js';

const ROUNDS = 4;
const SICK_SECONDS = 120;
const OMNIGLOT_SECONDS = 300;

const SICK_TASKS = {
  entailment: { flags: ['--target', 'entailment_judgment', '--positive', 'ENTAILMENT'], metric: 'roc_auc' },
  relatedness: { flags: ['--target', 'relatedness_score'], metric: 'pearson' },
};
type SickTask = keyof typeof SICK_TASKS;

/** FITSERVE_BENCH_SECONDS sets a shorter time limit. */
function timeLimit(bench: Bench, usual: number): string[] {
  const seconds = Math.min(usual, Number(process.env.FITSERVE_BENCH_SECONDS ?? usual));
  bench.figure('time limit', seconds);
  return ['--time-limit', String(seconds)];
}

const miniLmFolder = (bench: Bench): string => join(bench.python('encoders'), '..', '..', 'minilm');

function importMiniLm(bench: Bench, without: string): Promise<SavedPredictor> {
  const folder = miniLmFolder(bench);
  const all = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  const paths = all.filter((path) => path !== without && statSync(join(folder, path)).isFile());
  return importModel({ paths, read: async (path) => readFileSync(join(folder, path)) }, SINGLE_CPU);
}

async function stsTest(bench: Bench): Promise<{ table: Table; texts: string[] }> {
  const { table } = await readTable(bench.data('stsb', 'stsb-en-test.csv'), { header: false });
  const cells = table.columns
    .slice(0, 2)
    .flatMap((column) => Array.from({ length: table.rowCount }, (_, row) => textAt(column, row)));
  return { table, texts: [...new Set(cells)] };
}

/** Embeds the texts here and in Python by turns, so that both meet the same drift. Times are the least of the rounds. */
async function embedOnBothSides(
  bench: Bench,
  encoder: SavedPredictor,
  texts: string[],
  [engine, ...batchSizes]: string[],
): Promise<{ ours: number; theirs: Record<string, number> }> {
  writeFileSync(join(bench.scratch, 'texts.json'), JSON.stringify(texts));
  const args = [engine, miniLmFolder(bench), 'texts.json', 'embeddings', ...batchSizes];
  const theirs: Record<string, number> = {};
  const table = tableOf([textColumn('text', texts)]);
  return withPredictor(encoder, SINGLE_CPU, async (predictor) => {
    let [ours, difference] = [Infinity, 0];
    for (let round = 0; round < ROUNDS; round++) {
      const times = await bench.peer<Record<string, number>>('encoder_embed.py', args);
      for (const [size, seconds] of Object.entries(times)) theirs[size] = Math.min(seconds, theirs[size] ?? Infinity);
      const expected = elementsOf('FP32', readFileSync(join(bench.scratch, 'embeddings'))) as Float32Array;
      const start = performance.now();
      const answer = (await predictor.predict({ kind: 'table', table }, {})) as { table: Table };
      ours = Math.min(ours, (performance.now() - start) / 1000);
      const { values } = (answer.table.columns[0] as ListColumn).items as NumberColumn;
      difference = expected.reduce((most, value, i) => Math.max(most, Math.abs(value - values[i])), difference);
    }
    bench.figure(`largest difference from ${engine}`, difference, { atMost: 1e-4 });
    return { ours, theirs };
  });
}

/** Trains on the training file, validates on the trial file, and scores the test file. */
async function sickScore(
  bench: Bench,
  task: SickTask,
  label: string,
  settings: string[],
  target?: Bounds,
): Promise<number> {
  const { flags, metric } = SICK_TASKS[task];
  const [train, trial, test] = ['train', 'trial', 'test_annotated'].map((part) =>
    bench.data('sick', `SICK_${part}.txt`),
  );
  const store = join(bench.scratch, 'store');
  const problem = ['--query', 'sentence_A', '--response', 'sentence_B', ...flags, '--validation', trial];
  const { seconds } = await fitserve(store, [
    'train',
    'sick',
    train,
    ...problem,
    ...settings,
    ...timeLimit(bench, SICK_SECONDS),
  ]);
  const { metrics } = JSON.parse((await fitserve(store, ['evaluate', 'sick', test, '--json'])).stdout);
  bench.figure(`${label}: seconds to train`, seconds);
  bench.figure(`${label}: ${metric}`, metrics[metric], target);
  return metrics[metric];
}

async function sickWithMiniLm(bench: Bench, task: SickTask, atLeast: number): Promise<void> {
  await fitserve(join(bench.scratch, 'store'), ['import', 'minilm', miniLmFolder(bench)]);
  const encoder = ['--set', 'encoder=minilm'];
  const tuned = await sickScore(bench, task, 'auto', encoder, { atLeast });
  const frozen = await sickScore(bench, task, 'frozen', [...encoder, '--model', 'frozen-encoder']);
  bench.figure('gain from fine-tuning', tuned - frozen, { atLeast: 0 });
}

function writePairs(bench: Bench, name: string, pairs: string[][]): string {
  const path = join(bench.scratch, name);
  writeFileSync(path, `first,second\n${pairs.join('\n')}\n`);
  return path;
}

export const suite: Suite = {
  async sts(bench) {
    const { table, texts } = await stsTest(bench);
    const encoder = await importMiniLm(bench, 'model.safetensors');
    const [queryColumn, responseColumn, target] = table.columns.map(({ name }) => name);
    const request = {
      models: [{ name: 'minilm', predictor: encoder }],
      predictions: [],
      data: { kind: 'table' as const, table },
      problem: { queryColumn, responseColumn, targets: [target] },
      options: {},
    };
    const { scores } = await findTask('matching').evaluate(request, localContext());
    // The published figure is 0.82, to two places.
    bench.figure('Spearman', scores[0].metrics.spearman, { atLeast: 0.815 });
    const sample = texts.filter((_, i) => i % 8 === 0);
    const { ours, theirs } = await embedOnBothSides(bench, encoder, sample, ['onnxruntime', '1', '32']);
    bench.figure('texts a second', sample.length / ours);
    for (const [size, seconds] of Object.entries(theirs)) {
      bench.figure(`times as fast as Python in batches of ${size}`, seconds / ours, { atLeast: 1 });
    }
  },

  async 'bert-forward'(bench) {
    const sample = (await stsTest(bench)).texts.filter((_, i) => i % 20 === 0);
    const { ours, theirs } = await embedOnBothSides(bench, await importMiniLm(bench, 'onnx/model.onnx'), sample, [
      'torch',
      '32',
    ]);
    bench.figure('times as fast as PyTorch', theirs[32] / ours);
  },

  async entailment(bench) {
    await sickScore(bench, 'entailment', 'no encoder', [], { atLeast: 0.93 });
  },
  async relatedness(bench) {
    await sickScore(bench, 'relatedness', 'no encoder', [], { atLeast: 0.8 });
  },
  'entailment-minilm': (bench) => sickWithMiniLm(bench, 'entailment', 0.95),
  'relatedness-minilm': (bench) => sickWithMiniLm(bench, 'relatedness', 0.86),

  async omniglot(bench) {
    const store = join(bench.scratch, 'store');
    const background = writePairs(bench, 'background.csv', await backgroundPairs(bench));
    const sides = ['--query', 'first', '--response', 'second'];
    await fitserve(store, ['train', 'characters', background, ...sides, ...timeLimit(bench, OMNIGLOT_SECONDS)]);
    const trials = await oneShotTrials(bench);
    const pairs = trials.flatMap(({ query, references }) => references.map((reference) => [query, reference]));
    const { stdout } = await fitserve(store, ['predict', 'characters', writePairs(bench, 'trials.csv', pairs)]);
    const scores = stdout.trim().split('\n').slice(1).map(Number);
    const wrong = trials.filter(({ references, answer }) => {
      const own = scores.splice(0, references.length);
      return references[own.indexOf(Math.max(...own))] !== answer;
    });
    bench.figure('20-way one-shot error', wrong.length / trials.length, { atMost: 0.3 });
  },
};

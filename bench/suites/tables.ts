import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FitserveClient, tableFromRows } from '../../clients/typescript/index.js';
import { findColumn } from '../../models/data/columns.js';
import { rowsOf, sliceRows, takeColumn } from '../../models/data/rows.js';
import type { Table } from '../../models/data/table.js';
import { tableToCsv } from '../../models/data/write-csv.js';
import { fitEstimator } from '../../models/routines/fit.js';
import '../../models/built-ins.js';
import { localContext } from '../../models/core/local-context.js';
import { findEstimator, findTask } from '../../models/core/registry.js';
import { Random } from '../../models/support/random.js';
import { fitserve, treeMegabytes } from '../support/process.js';
import { startReplica } from '../support/replica.js';
import { median, secondsTaken } from '../support/statistics.js';
import type { Bench, Bounds, Suite } from '../support/suite.js';
import { generateTable, loadTableSet, TABLE_NAMES, type TableName, type TableSet } from '../support/table-data.js';

type Scores = Record<string, number>;

const BOUNDS: Record<TableName, Bounds> = {
  adult: { atLeast: 0.93 },
  california: { atMost: 42_000 },
  ames: { atMost: 23_000 },
  wine: { atMost: 0.735 },
};
const LIGHTGBM_SETTINGS = { rounds: 300, learning_rate: 0.05, leaves: 31 };
const TIMED_FITS = 3;
const TIMED_ROWS = 1_000;
/** Client and server take about 3,000 calls to compile their hot paths. */
const WARM_UP_CALLS = 4_000;

function writeTable(bench: Bench, name: string, table: Table): string {
  const path = join(bench.scratch, `${name}.csv`);
  writeFileSync(path, tableToCsv(table));
  return path;
}

export function writeSet(bench: Bench, { train, test, target, metric }: TableSet): [string, string, string, string] {
  return [writeTable(bench, 'train', train), writeTable(bench, 'test', test), target, metric];
}

export const storeOf = (bench: Bench): string => join(bench.scratch, 'store');

/** Trains `auto` through the command line, prints its leaderboard, and returns its scores on validation rows. */
async function trainAuto(
  bench: Bench,
  file: string,
  flags: string[],
  limit: number,
): Promise<{ validation: Scores; leaderboard: number[] }> {
  const args = ['train', 'model', file, ...flags, '--time-limit', String(limit), '--json'];
  const { stdout, seconds, peakMegabytes } = await fitserve(storeOf(bench), args);
  const { summary } = JSON.parse(stdout);
  console.table(summary.leaderboard.map(({ metrics: _, ...entry }: Scores) => entry));
  bench.figure('seconds', seconds, limit >= 60 ? { atMost: 1.1 * limit } : {});
  bench.figure('megabytes', peakMegabytes);
  return { validation: summary.metrics, leaderboard: summary.leaderboard.map(({ score }: Scores) => score) };
}

async function testScores(bench: Bench, file: string): Promise<Scores> {
  return JSON.parse((await fitserve(storeOf(bench), ['evaluate', 'model', file, '--json'])).stdout).metrics;
}

async function withServer<Result>(
  dataDir: string,
  use: (client: FitserveClient, pid: number) => Promise<Result>,
): Promise<Result> {
  const server = await startReplica(dataDir, []);
  const client = new FitserveClient(server.address);
  try {
    return await use(client, server.pid);
  } finally {
    client.close();
    await server.stop('SIGTERM');
  }
}

/** The median over different rows, one call at a time, once both sides are warm. */
function rowMilliseconds(bench: Bench, test: Table): Promise<number> {
  const tables = rowsOf(sliceRows(test, 0, Math.min(test.rowCount, TIMED_ROWS))).map((row) =>
    tableFromRows([row as Scores]),
  );
  return withServer(storeOf(bench), async (client) => {
    const times: number[] = [];
    for (let call = 0; call < WARM_UP_CALLS + tables.length; call++) {
      times.push(await secondsTaken(() => client.predict({ model: 'model', table: tables[call % tables.length] })));
    }
    return 1000 * median(times.slice(WARM_UP_CALLS));
  });
}

async function autoCase(bench: Bench, name: TableName): Promise<number> {
  const set = await loadTableSet(bench, name);
  const [train, test, target, metric] = writeSet(bench, set);
  const { validation } = await trainAuto(bench, train, ['--target', target, '--metric', metric], 60);
  bench.figure(`out-of-fold ${metric}`, validation[metric]);
  bench.figure(`test ${metric}`, (await testScores(bench, test))[metric], BOUNDS[name]);
  const milliseconds = await rowMilliseconds(bench, set.test);
  bench.figure('one row over gRPC, median ms', milliseconds, name === 'adult' ? { atMost: 2 } : {});
  return milliseconds;
}

async function besideLightgbm(bench: Bench, name: TableName): Promise<void> {
  const set = await loadTableSet(bench, name);
  const peer = await bench.peer<Scores>('table_lightgbm.py', [...writeSet(bench, set), '1', String(TIMED_FITS)]);
  const [task, context] = [findTask('tabular'), localContext()];
  const times: number[] = [];
  const models = [];
  for (let i = 0; i < TIMED_FITS; i++) {
    const start = performance.now();
    const problem = await task.prepare(
      { data: { kind: 'table', table: set.train } },
      { targets: [set.target] },
      context,
    );
    models[0] = {
      name,
      predictor: await fitEstimator(findEstimator('tabular', 'gbdt'), problem, LIGHTGBM_SETTINGS, context),
    };
    times.push((performance.now() - start) / 1000);
  }
  const data = { kind: 'table', table: set.test } as const;
  const { scores } = await task.evaluate({ models, predictions: [], data, problem: {}, options: {} }, context);
  const score = scores[0].metrics[set.metric];
  const errorOf = (value: number): number => (set.metric === 'roc_auc' ? 1 - value : value);
  for (const [label, ours, theirs] of [
    [set.metric, score, peer.score],
    ['seconds', median(times), peer.seconds],
  ] as const) {
    bench.figure(`${name} ${label}`, ours);
    bench.figure(`${name} ${label}, LightGBM`, theirs);
  }
  bench.figure(`${name} error ratio`, errorOf(score) / errorOf(peer.score), { atMost: 1.01 });
  bench.figure(`${name} time ratio`, median(times) / peer.seconds, { atMost: 1.5 });
}

/** Uploads a generated table to a server and trains `auto` on it, watching the memory of all of its processes. */
async function largeCase(bench: Bench, rows: number, limit: number): Promise<void> {
  const [train, test] = [await generateTable(bench, rows, 1), await generateTable(bench, 20_000, 2)];
  const small = await generateTable(bench, 200, 3);
  await withServer(storeOf(bench), async (client, pid) => {
    const problem = { targets: ['y'] };
    const upload = async (path: string): Promise<{ dataset: string }> => ({
      dataset: (await client.uploadDataset({ path })).id,
    });
    const cold = treeMegabytes(pid);
    // Job processes stay for two minutes after their last work, and cost the same whatever its size.
    const hyperparameters = { members: 'gbdt', stacking: false };
    await client.train({ name: 'first', data: await upload(small), problem, hyperparameters }).result();
    const warm = treeMegabytes(pid);
    let peak = warm;
    const sampler = setInterval(() => {
      peak = Math.max(peak, treeMegabytes(pid));
    }, 500);
    try {
      const start = performance.now();
      const request = { name: 'model', data: await upload(train), problem, timeLimitSeconds: limit };
      bench.figure('upload seconds', (performance.now() - start) / 1000);
      bench.figure('training seconds', await secondsTaken(() => client.train(request).result()), { atMost: 120 });
    } finally {
      clearInterval(sampler);
    }
    bench.figure('peak megabytes', peak, { atMost: 3_000 });
    bench.figure('megabytes above a new server', peak - cold);
    bench.figure('megabytes above an idle server with warm job processes', peak - warm);
  });
  const { rmse } = await testScores(bench, test);
  bench.figure('rmse', rmse);
  const peer = await bench.peer<Scores>('table_lightgbm.py', [train, test, 'y', 'rmse', '2', '1']);
  bench.figure('rmse, LightGBM', peer.score);
  bench.figure('error ratio', rmse / peer.score, { atMost: 1.02 });
}

export const suite: Suite = {
  ...Object.fromEntries(TABLE_NAMES.map((name) => [name, async (bench: Bench) => void (await autoCase(bench, name))])),

  async autogluon(bench) {
    const ours = await autoCase(bench, 'adult');
    const peer = await bench.peer<Scores>('table_autogluon.py', [
      ...writeSet(bench, await loadTableSet(bench, 'adult')),
      '60',
    ]);
    bench.figure('test roc_auc, AutoGluon', peer.score);
    bench.figure('one row in process, median ms, AutoGluon', peer.rowMilliseconds);
    bench.figure('times as fast', peer.rowMilliseconds / ours, { atLeast: 10 });
  },

  async 'adult-1000'(bench) {
    const set = await loadTableSet(bench, 'adult');
    const [train, test, target] = writeSet(bench, { ...set, train: sliceRows(set.train, 0, 1_000) });
    await trainAuto(bench, train, ['--target', target], 10);
    const scores = await testScores(bench, test);
    bench.figure('test accuracy', scores.accuracy, { atLeast: 0.85 });
    bench.figure('test roc_auc', scores.roc_auc, { atLeast: 0.9 });
  },

  async hypothyroid(bench) {
    const { validation } = await trainAuto(
      bench,
      bench.data('hypothyroid', 'hypothyroid.csv'),
      ['--target', 'Class', '--metric', 'accuracy'],
      10,
    );
    bench.figure('out-of-fold accuracy', validation.accuracy, { atLeast: 0.99 });
  },

  async shuffled(bench) {
    const { train, target } = await loadTableSet(bench, 'adult');
    const table = sliceRows(train, 0, 10_000);
    const labels = findColumn(table, target);
    const columns = table.columns.map((column) =>
      column === labels ? takeColumn(column, new Random(0).permutation(table.rowCount)) : column,
    );
    const { validation, leaderboard } = await trainAuto(
      bench,
      writeTable(bench, 'train', { ...table, columns }),
      ['--target', target],
      10,
    );
    // Three standard errors of the AUC of this many rows.
    const chance = { atLeast: 0.48, atMost: 0.52 };
    bench.figure('best roc_auc on the leaderboard', Math.max(...leaderboard), chance);
    bench.figure('out-of-fold roc_auc of the ensemble', validation.roc_auc, chance);
  },

  async lightgbm(bench) {
    for (const name of TABLE_NAMES) await besideLightgbm(bench, name);
  },

  million: (bench) => largeCase(bench, 1_000_000, 110),
  'hundred-thousand': (bench) => largeCase(bench, 100_000, 11),
};

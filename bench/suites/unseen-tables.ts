// `auto` on tables that its defaults were not chosen for: its error, the error that it reported, and its intervals.
import { fitserve } from '../support/process.js';
import type { Bench, Suite } from '../support/suite.js';
import { loadUnseenTable, UNSEEN_TABLES } from '../support/unseen-tables.js';
import { storeOf, writeSet } from './tables.js';

const LIMIT_SECONDS = 60;
const COVERAGE = 0.9;

async function unseenCase(bench: Bench, name: string, flags: string[] = []): Promise<void> {
  const table = UNSEEN_TABLES[name];
  const [train, test, target, metric] = writeSet(bench, await loadUnseenTable(bench, table));
  const run = async (...args: string[]): Promise<string> =>
    (await fitserve(storeOf(bench), [...args, '--json'])).stdout;
  const problem = ['--target', target, '--metric', metric, ...flags];
  const { summary } = JSON.parse(await run('train', 'model', train, ...problem, '--time-limit', String(LIMIT_SECONDS)));
  const { metrics } = JSON.parse(await run('evaluate', 'model', test, '--coverage', String(COVERAGE)));
  console.table(summary.leaderboard.map(({ metrics: _, ...entry }: Record<string, unknown>) => entry));

  const errorOf = (scores: Record<string, number>): number =>
    metric === 'roc_auc' ? 1 - scores[metric] : scores[metric];
  bench.figure('test error', errorOf(metrics));
  bench.figure('reported error', errorOf(summary.metrics));
  // On the other tables, few test rows or few positives make the ratio noisy.
  const bounds = table.arrival ? { atLeast: 0.65, atMost: 1.35 } : {};
  bench.figure('reported over test error', errorOf(summary.metrics) / errorOf(metrics), bounds);
  bench.figure('coverage at 90%', metrics.coverage, { atLeast: 0.8 });
  bench.figure('split at random', Number(summary.details.split === 'random'), table.arrival ? {} : { atLeast: 1 });
}

/** Each table with nothing said of how its rows arrive, and as `NAME-named` with its order or group. */
export const suite: Suite = Object.fromEntries(
  Object.entries(UNSEEN_TABLES).flatMap(([name, { arrival }]) => [
    [name, (bench: Bench) => unseenCase(bench, name)],
    ...(arrival ? [[`${name}-named`, (bench: Bench) => unseenCase(bench, name, arrival)]] : []),
  ]),
);

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import '../../models/built-ins.js';
import { SINGLE_CPU } from '../../models/core/context.js';
import { localContext } from '../../models/core/local-context.js';
import { findEstimator, findTask } from '../../models/core/registry.js';
import { numberColumn, tableOf, textColumn } from '../../models/data/columns.js';
import { readTable } from '../../models/data/read/read-table.js';
import { sliceRows } from '../../models/data/rows.js';
import type { Table } from '../../models/data/table.js';
import { TreeInputs } from '../../models/interop/trees/inputs.js';
import { readLightgbm } from '../../models/interop/trees/lightgbm.js';
import { fitEstimator } from '../../models/routines/fit.js';
import type { JsonObject } from '../../models/support/json.js';
import { Random } from '../../models/support/random.js';
import { treeExplainer } from '../../models/trees/shap.js';
import type { Bench, Suite } from '../support/suite.js';
import { generateTable } from '../support/table-data.js';

const EXPLAINED_ROWS = 2_000;
const CATEGORIES = 100_000;

/** Trains `gbdt` on a table in memory, as the peer does, and scores it. */
async function fitAndScore(
  [train, test]: Table[],
  hyperparameters: JsonObject,
  threads: number,
): Promise<{ seconds: number; metrics: Record<string, number> }> {
  const [task, context] = [findTask('tabular'), localContext({ runtime: { ...SINGLE_CPU, threads } })];
  const start = performance.now();
  const problem = await task.prepare({ data: { kind: 'table', table: train } }, { targets: ['y'] }, context);
  const predictor = await fitEstimator(findEstimator('tabular', 'gbdt'), problem, hyperparameters, context);
  const seconds = (performance.now() - start) / 1000;
  const request = { models: [{ name: 'gbdt', predictor }], predictions: [], problem: {}, options: {} };
  const { scores } = await task.evaluate({ ...request, data: { kind: 'table', table: test } }, context);
  return { seconds, metrics: scores[0].metrics };
}

/** Four rows of each category, shuffled. Noise is 2% of the variance, and `slope` shares the rest with a number. */
async function categoriesCase(bench: Bench, slope: number): Promise<void> {
  const random = new Random(0);
  const effects = Array.from({ length: CATEGORIES }, () => random.normal());
  const codes = Array.from(random.permutation(4 * CATEGORIES), (place) => place >> 2);
  const x = codes.map(() => random.normal());
  const noise = Math.sqrt((1 + slope ** 2) / 49);
  const y = codes.map((code, row) => effects[code] + slope * x[row] + noise * random.normal());
  const names = codes.map((code) => `c${code}`);
  const table = tableOf([textColumn('shop', names), numberColumn('x', x), numberColumn('y', y)]);
  const cut = 0.8 * table.rowCount;
  const { seconds, metrics } = await fitAndScore(
    [sliceRows(table, 0, cut), sliceRows(table, cut, table.rowCount)],
    {},
    2,
  );
  bench.figure(`slope ${slope}: r2`, metrics.r2, { atLeast: 0.9 });
  bench.figure(`slope ${slope}: seconds`, seconds);
}

export const suite: Suite = {
  async million(bench) {
    const files = [await generateTable(bench, 1_000_000, 1), await generateTable(bench, 20_000, 2)];
    const peer = await bench.peer<Record<string, number>>('table_lightgbm.py', [...files, 'y', 'rmse', '2', '1']);
    const tables = await Promise.all(files.map(async (file) => (await readTable(file)).table));
    const { seconds, metrics } = await fitAndScore(tables, { rounds: 300, learning_rate: 0.05, leaves: 31 }, 2);
    bench.figure('seconds', seconds);
    bench.figure('seconds, LightGBM', peer.seconds);
    bench.figure('time ratio', seconds / peer.seconds, { atMost: 1 });
    bench.figure('error ratio', metrics.rmse / peer.score, { atMost: 1.01 });
  },

  async shap(bench) {
    const [file, modelFile] = [await generateTable(bench, 20_000, 1), join(bench.scratch, 'model.txt')];
    const args = [file, modelFile, String(EXPLAINED_ROWS)];
    const peer = await bench.peer<{ seconds: number; first: number[] }>('tree_shap.py', args);
    const { model } = readLightgbm(readFileSync(modelFile, 'utf8'));
    const table = sliceRows((await readTable(file)).table, 0, EXPLAINED_ROWS);
    const before = process.cpuUsage();
    const effects = treeExplainer(model.ensemble).effects(new TreeInputs(model).fromTable(table, []));
    const { user, system } = process.cpuUsage(before);
    const gaps = peer.first.map((effect, feature) => Math.abs(effect - effects[feature]));
    bench.figure('largest difference in a row', Math.max(...gaps), { atMost: 1e-9 });
    bench.figure("times as fast as LightGBM's pred_contrib", (1e6 * peer.seconds) / (user + system), { atLeast: 0.5 });
  },

  async categories(bench) {
    for (const slope of [0, 1]) await categoriesCase(bench, slope);
  },
};

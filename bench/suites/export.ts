// Exports `auto` ensembles, and runs them in Python's onnxruntime on rows with gaps and unseen categories.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import '../../models/built-ins.js';
import { SINGLE_CPU } from '../../models/core/context.js';
import { withPredictor } from '../../models/core/load.js';
import { localContext } from '../../models/core/local-context.js';
import { findEstimator, findTask } from '../../models/core/registry.js';
import { tableOf, textAt, textColumn } from '../../models/data/columns.js';
import { readTable } from '../../models/data/read/read-table.js';
import { takeRows } from '../../models/data/rows.js';
import type { Column } from '../../models/data/table.js';
import { tableToCsv } from '../../models/data/write-csv.js';
import { fitEstimator } from '../../models/routines/fit.js';
import type { JsonObject } from '../../models/support/json.js';
import { Random } from '../../models/support/random.js';
import type { EnsembleState } from '../../models/tasks/tabular/auto/ensemble.js';
import { usedMembers } from '../../models/tasks/tabular/export/ensemble.js';
import { exportPipeline } from '../../models/tasks/tabular/export/export.js';
import type { Bench, Suite } from '../support/suite.js';

const ROWS = { train: 2_000, test: 1_000 };
const SECONDS = 20;
const DAMAGED_SHARE = 0.05;
/** These, and the stacks on them, all get a weight, whatever the blend would choose. */
const EVERY_KIND: JsonObject = {
  folds: 2,
  members: Object.entries<JsonObject>({
    gbdt: { rounds: 100, neighbour_features: true, pair_features: 6, group_aggregates: 6, linear_start: true },
    'random-forest': { trees: 100 },
    'kernel-ridge': { max_rows: 500 },
    mlp: { epochs: 5 },
    knn: {},
    linear: { knots: 8, l2: 1 },
  }).map(([estimator, hyperparameters]) => ({ estimator, hyperparameters })),
};

/** Blanks some cells, and gives some others a new category. */
function damaged(column: Column, random: Random): Column {
  const hit = (): boolean => random.uniform() < DAMAGED_SHARE;
  if (column.type === 'bytes' || column.type === 'list') return column;
  if (column.type !== 'text') return { ...column, values: column.values.map((value) => (hit() ? Number.NaN : value)) };
  const cell = (row: number): string | null => (hit() ? null : hit() ? 'never seen' : textAt(column, row) || null);
  return textColumn(
    column.name,
    Array.from(column.codes, (_, row) => cell(row)),
  );
}

async function exportCase(
  bench: Bench,
  file: string,
  target: string,
  { ignore = [], everyKind = false }: { ignore?: string[]; everyKind?: boolean } = {},
): Promise<void> {
  const { table } = await readTable(bench.data(file));
  const random = new Random(0);
  const order = random.permutation(table.rowCount);
  const train = takeRows(table, order.subarray(0, ROWS.train));
  const test = tableOf(takeRows(table, order.subarray(-ROWS.test)).columns.map((column) => damaged(column, random)));
  const context = localContext({ deadline: everyKind ? Infinity : Date.now() + 1_000 * SECONDS });
  const data = { data: { kind: 'table', table: train } } as const;
  const problem = await findTask('tabular').prepare(data, { targets: [target], ignore }, context);
  const saved = await fitEstimator(findEstimator('tabular', 'auto'), problem, everyKind ? EVERY_KIND : {}, context);
  const { members } = saved.state as EnsembleState;
  if (everyKind) for (const member of members) member.weight = 1 / members.length;
  const answer = await withPredictor(saved, SINGLE_CPU, (model) => model.predict({ kind: 'table', table: test }, {}));
  if (answer.kind !== 'table') throw new Error('a table model answers with a table');

  const bytes = await exportPipeline(saved);
  const paths = [bytes, tableToCsv(test), tableToCsv(answer.table)].map((content, i) => {
    const path = join(bench.scratch, ['model.onnx', 'rows.csv', 'answers.csv'][i]);
    writeFileSync(path, content);
    return path;
  });
  const peer = await bench.peer<Record<string, number>>('table_onnx.py', paths);
  for (const { name, models } of usedMembers(saved.state as EnsembleState))
    bench.figure(`folds of ${name}`, models.length);
  bench.figure('megabytes', bytes.length / 1e6);
  bench.figure('largest difference', peer.difference);
  bench.figure('largest difference, over the spread of predictions if above 1', peer.relative, { atMost: 1e-4 });
  bench.figure('labels that differ', peer.labels, { atMost: 0 });
  bench.figure('CPU milliseconds a row', (1_000 * peer.seconds) / ROWS.test);
}

export const suite: Suite = {
  adult: (bench) => exportCase(bench, 'adult/train.csv.gz', 'class'),
  california: (bench) => exportCase(bench, 'california_housing/housing.csv.gz', 'median_house_value'),
  bikes: (bench) => exportCase(bench, 'bike_sharing/hour.csv.gz', 'cnt', { ignore: ['casual', 'registered'] }),
  'every-kind': (bench) =>
    exportCase(bench, 'california_housing/housing.csv.gz', 'median_house_value', { everyKind: true }),
};

import { join } from 'node:path';
import { readTable } from '../../models/data/read/read-table.js';
import { takeRows } from '../../models/data/rows.js';
import type { Table } from '../../models/data/table.js';
import { indices } from '../../models/math/indices.js';
import type { Bench } from './suite.js';

export interface TableSet {
  train: Table;
  test: Table;
  target: string;
  metric: string;
}

const SETS = {
  adult: { files: ['adult/train.csv.gz', 'adult/test.csv.gz'], target: 'class', metric: 'roc_auc' },
  california: { files: ['california_housing/housing.csv.gz'], target: 'median_house_value', metric: 'rmse' },
  ames: { files: ['ames_housing/AmesHousing.csv'], target: 'SalePrice', metric: 'rmse' },
  wine: { files: ['wine_quality_white/winequality-white.csv'], target: 'quality', metric: 'log_loss' },
};

export type TableName = keyof typeof SETS;
export const TABLE_NAMES = Object.keys(SETS) as TableName[];

/** Adult has its own test file. Elsewhere rows 0, 5, 10, … are the test rows. */
export async function loadTableSet(bench: Pick<Bench, 'data'>, name: TableName): Promise<TableSet> {
  const { files, target, metric } = SETS[name];
  const [table, test] = await Promise.all(files.map(async (file) => (await readTable(bench.data(file))).table));
  if (test) return { train: table, test, target, metric };
  const rows = (isTest: boolean): Table =>
    takeRows(
      table,
      indices(table.rowCount).filter((row) => (row % 5 === 0) === isTest),
    );
  return { train: rows(false), test: rows(true), target, metric };
}

/** Writes a regression table of 50 columns and the target `y`, and returns its path. */
export async function generateTable(bench: Bench, rows: number, seed: number): Promise<string> {
  const path = join(bench.scratch, `${seed}.parquet`);
  await bench.peer('table_generate.py', [path, String(rows), String(seed)]);
  return path;
}

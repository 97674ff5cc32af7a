import { findColumn, textAt } from '../../models/data/columns.js';
import { readTable } from '../../models/data/read/read-table.js';
import { takeRows } from '../../models/data/rows.js';
import type { Table } from '../../models/data/table.js';
import { indices } from '../../models/math/indices.js';
import type { Bench } from './suite.js';
import type { TableSet } from './table-data.js';

interface UnseenTable {
  file: string;
  metric: 'rmse' | 'roc_auc' | 'log_loss';
  /** Which rows are for testing; every fifth by default. */
  isTest?(table: Table): (row: number) => boolean;
  /** The flags that say how its rows arrive. */
  arrival?: string[];
}

const last =
  (count?: number) =>
  ({ rowCount }: Table) =>
  (row: number): boolean =>
    row >= rowCount - (count ?? Math.floor(rowCount / 5));

const everyFifthGroup = (name: string) => (table: Table) => {
  const column = findColumn(table, name);
  const keys = Array.from(indices(table.rowCount), (row) => textAt(column, row));
  const places = new Map([...new Set(keys)].map((key, place) => [key, place]));
  return (row: number): boolean => (places.get(keys[row]) ?? 0) % 5 === 0;
};

/** The target of each is its last column. */
export const UNSEEN_TABLES: Record<string, UnseenTable> = {
  hotels: { file: 'hotel_rates', metric: 'rmse', isTest: last(), arrival: ['--order-by', 'arrival_date'] },
  flights: { file: 'flight_delays', metric: 'roc_auc', isTest: last(), arrival: ['--order-by', 'scheduled'] },
  turbine: { file: 'turbine_nox', metric: 'rmse', isTest: last(), arrival: ['--split', 'time'] },
  doctor: { file: 'doctor_visits', metric: 'rmse', isTest: everyFifthGroup('person'), arrival: ['--group', 'person'] },
  loans: { file: 'loan_interest', metric: 'rmse' },
  caravan: { file: 'caravan', metric: 'roc_auc' },
  splice: { file: 'dna_splice', metric: 'log_loss' },
  letters: { file: 'letters', metric: 'log_loss', isTest: last(4_000) },
  soybean: { file: 'soybean', metric: 'log_loss' },
};

export async function loadUnseenTable(bench: Bench, { file, metric, isTest }: UnseenTable): Promise<TableSet> {
  const { table } = await readTable(bench.data('unseen', `${file}.csv.gz`));
  const held = isTest?.(table) ?? ((row: number): boolean => row % 5 === 0);
  const rows = (wanted: boolean): Table =>
    takeRows(
      table,
      indices(table.rowCount).filter((row) => held(row) === wanted),
    );
  return { train: rows(false), test: rows(true), target: table.columns[table.columns.length - 1].name, metric };
}

import { findNamed } from '../data/columns.js';
import { convertColumn } from '../data/convert.js';
import { takeRows } from '../data/rows.js';
import type { Column, Table } from '../data/table.js';
import { FitserveError } from '../support/errors.js';
import { deriveSeed, Random } from '../support/random.js';
import { type AnalysisData, SET_NAMES, type SetName } from './definition.js';

/** Bounds the analyses that sort or compare columns. */
const MOST_CELLS = 4_000_000;
const FEWEST_SAMPLED_ROWS = 200;

export const MAX_ROWS = {
  type: 'int',
  min: 10,
  max: 1_000_000,
  description: 'Random rows of each set to look at. Unset, 20,000, or fewer of a table with over 200 columns.',
} as const;

export const ALPHA = {
  type: 'float',
  min: 1e-12,
  max: 0.5,
  default: 0.01,
  description: 'The chance of any false alarm, over all columns together.',
} as const;

export function setsOf(data: AnalysisData): { set: SetName; table: Table }[] {
  return SET_NAMES.flatMap((set) => (data[set] ? [{ set, table: data[set] }] : []));
}

export function mapSets(data: AnalysisData, change: (table: Table, set: SetName) => Table): AnalysisData {
  return { ...data, ...Object.fromEntries(setsOf(data).map(({ set, table }) => [set, change(table, set)])) };
}

/** At most `most` random rows, in their order. */
export function sampleTable(table: Table, most: number, seed: number): Table {
  if (table.rowCount <= most) return table;
  const random = new Random(seed);
  const rows = new Int32Array(most);
  for (let row = 0, taken = 0; taken < most; row++) {
    if (random.int(table.rowCount - row) < most - taken) rows[taken++] = row;
  }
  return { ...takeRows(table, rows), conventions: table.conventions };
}

export function sampleSets(data: AnalysisData, most: number, seed: number): AnalysisData {
  return mapSets(data, (table, set) => sampleTable(table, most, deriveSeed(seed, set)));
}

/** The data cut down for an analysis with the `MAX_ROWS` option, and a note if that left rows out. */
export function bounded(
  data: AnalysisData,
  maxRows: number | undefined,
  seed: number,
): AnalysisData & { notes: string[] } {
  const fitting = Math.floor(MOST_CELLS / data.train.columns.length);
  const most = maxRows ?? Math.min(20_000, Math.max(FEWEST_SAMPLED_ROWS, fitting));
  const cut = setsOf(data).some(({ table }) => table.rowCount > most);
  return { ...sampleSets(data, most, seed), notes: cut ? [`Looked at ${most} random rows of each longer set.`] : [] };
}

/** The column in the type of `model`, as a predictor would read it, or else why it cannot be read so. */
export function readLike(model: Column, column: Column): Column | FitserveError {
  try {
    return convertColumn(column, model.type);
  } catch (error) {
    if (error instanceof FitserveError) return error;
    throw error;
  }
}

/** A training column's counterpart in another set, if there is one that can take its type. */
export function counterpart(model: Column, table: Table): Column | undefined {
  const found = findNamed(table.columns, model.name);
  const read = found && readLike(model, found);
  return read instanceof FitserveError ? undefined : read;
}

import { invalidInput } from '../support/errors.js';
import type { Cell, Column, Table } from './table.js';

/** One series as the user gave it, not yet checked. */
export interface SeriesRecord {
  id?: string;
  /** The time of the first value. Without it, the series has no calendar. */
  start?: string;
  /** NaN marks a missing value. */
  values: Float64Array;
  /** A value per step. Known covariates run on past `values`, into the horizon. */
  covariates?: Column[];
  statics?: { name: string; value: Cell }[];
}

/** Data to train on, to score or to predict from. */
export type Dataset = { kind: 'table'; table: Table } | { kind: 'series'; series: SeriesRecord[] };

/** For the models that take a table and nothing else. */
export function tableIn(data: Dataset | { kind: 'tensors' }, field = 'data'): Table {
  if (data.kind === 'table') return data.table;
  throw invalidInput(field, `this model takes a table, not ${data.kind}`);
}

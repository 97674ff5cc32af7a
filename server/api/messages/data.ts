import { invalidInput, quote, type SeriesRecord } from '../../../models/index.js';
import type { Data__Output } from '../../../proto/generated/fitserve/v1/Data.js';
import type { Series__Output } from '../../../proto/generated/fitserve/v1/Series.js';
import { fromStruct } from '../../../proto/well-known.js';
import type { DataSource } from '../../jobs/datasets/data-source.js';
import { columnsFromWire, tableFromWire } from './table.js';

function staticsFromWire(message: Series__Output, field: string): SeriesRecord['statics'] {
  return Object.entries(fromStruct(message.statics)).map(([name, value]) => {
    if (typeof value !== 'object' || value === null) return { name, value };
    throw invalidInput(
      `${field}.statics`,
      `${quote(name)} must be a number, a string or a boolean, got ${quote(value)}`,
    );
  });
}

export function seriesFromWire(messages: Series__Output[], field = 'series'): SeriesRecord[] {
  return messages.map((message, index) => {
    const record: SeriesRecord = { values: new Float64Array(message.values) };
    if (message.id) record.id = message.id;
    if (message.start) record.start = message.start;
    if (message.covariates.length > 0) {
      record.covariates = columnsFromWire(message.covariates, `${field}[${index}].covariates`);
    }
    if (message.statics) record.statics = staticsFromWire(message, `${field}[${index}]`);
    return record;
  });
}

export function dataFromWire(message: Data__Output | null, field: string): DataSource {
  const { dataset = '', table = null, series = [] } = message ?? {};
  const given = [dataset !== '', table !== null, series.length > 0].filter(Boolean).length;
  if (given !== 1) throw invalidInput(field, `set exactly one of dataset, table and series, not ${given}`);
  if (table) return { kind: 'table', table: tableFromWire(table, `${field}.table`) };
  return dataset ? { kind: 'stored', dataset } : { kind: 'series', series: seriesFromWire(series, `${field}.series`) };
}

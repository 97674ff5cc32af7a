import { createHash, type Hash } from 'node:crypto';
import type { Dataset } from './dataset.js';
import { concatColumns, listLengths, sliceColumn } from './rows.js';
import type { Column } from './table.js';

const BLOCK = 1 << 16;

function addNumbers(hash: Hash, values: Float64Array): void {
  hash.update(`${values.length}:`);
  for (let start = 0; start < values.length; start += BLOCK) {
    const block = values.slice(start, start + BLOCK);
    // NaN has many bit patterns, and zero has two.
    for (let i = 0; i < block.length; i++) block[i] = Number.isNaN(block[i]) ? Number.NaN : block[i] + 0;
    hash.update(block);
  }
}

function addColumn(hash: Hash, column: Column): void {
  hash.update(JSON.stringify([column.name, column.type]));
  if (column.type === 'text') {
    // Joining renumbers the dictionary in order of first use, and drops the values that no row holds.
    const { codes, dictionary } = concatColumns([column, sliceColumn(column, 0, 0)]) as typeof column;
    hash.update(`${codes.length}:`).update(codes);
    for (const text of dictionary) hash.update(`${text.length}:${text}`);
  } else if (column.type === 'bytes') {
    for (const file of column.values) hash.update(`${file.length}:`).update(file);
  } else if (column.type === 'list') {
    hash.update(JSON.stringify(column.shape ?? [])).update(listLengths(column));
    addColumn(hash, { ...sliceColumn(column.items, column.offsets[0], column.offsets.at(-1) ?? 0), name: '' });
  } else {
    hash.update(JSON.stringify(column.type === 'time' ? (column.zone ?? '') : ''));
    addNumbers(hash, column.values);
  }
}

/** A SHA-256 in hexadecimal of the names, types and values, whatever file or message they came from. */
export function fingerprint(dataset: Dataset): string {
  const hash = createHash('sha256').update(dataset.kind);
  if (dataset.kind === 'table') {
    for (const column of dataset.table.columns) addColumn(hash, column);
    return hash.digest('hex');
  }
  for (const { id, start, values, covariates = [], statics = [] } of dataset.series) {
    hash.update(JSON.stringify([id, start, covariates.length, statics.map(({ name, value }) => [name, value])]));
    addNumbers(hash, values);
    for (const column of covariates) addColumn(hash, column);
  }
  return hash.digest('hex');
}

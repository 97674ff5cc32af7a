// A table in parts, as Spark, Dask and pyarrow write it.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { FitserveError, invalidInput, quote } from '../../support/errors.js';
import { findNamed, textColumn } from '../columns.js';
import { concatColumns, concatTables } from '../rows.js';
import { type Column, READER_VERSION, type Table } from '../table.js';
import { interpretColumns } from './interpret.js';
import type { Reading } from './options.js';

const PART = /^part-|\.(?:parquet|pq|csv|tsv|jsonl?|arrow|feather)(?:\.gz)?$/i;
const PARTITION = /^([^=]+)=(.*)$/;
const NO_PARTITION = '__HIVE_DEFAULT_PARTITION__';

interface Part {
  path: string;
  /** From the folders on its path, which Hive names `key=value`. */
  keys: [string, string][];
}

const unescaped = (text: string): string =>
  text.replace(/(?:%[\da-f]{2})+/gi, (codes) => Buffer.from(codes.replaceAll('%', ''), 'hex').toString());

async function partsIn(root: string, { path, keys }: Part): Promise<Part[]> {
  const entries = await readdir(join(root, path), { withFileTypes: true });
  entries.sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
  const parts: Part[] = [];
  for (const entry of entries) {
    const { name } = entry;
    const [, key, value] = PARTITION.exec(name) ?? [];
    // These logs say which parts are current, and reading them all would bring back deleted rows.
    if (name === '_delta_log' || name === '.hoodie')
      throw invalidInput('file', `${quote(root)} is a Delta or Hudi table; save its current rows as Parquet`);
    if (entry.isDirectory() && key)
      parts.push(
        ...(await partsIn(root, { path: join(path, name), keys: [...keys, [unescaped(key), unescaped(value)]] })),
      );
    else if (!entry.isDirectory() && !/^[._]/.test(name) && PART.test(name))
      parts.push({ path: join(path, name), keys });
  }
  return parts;
}

export async function readFolder(
  root: string,
  reading: Reading,
  readFile: (path: string, reading: Reading) => Promise<Table>,
): Promise<Table> {
  const parts = await partsIn(root, { path: '', keys: [] });
  if (parts.length === 0)
    throw invalidInput('file', `${quote(root)} is a folder with no Parquet, CSV, JSON or Arrow parts`);
  if (parts.length > 1 && parts.some(({ path }) => /^(?:test|valid|val|dev)\b/i.test(path)))
    throw invalidInput(
      'file',
      `${quote(root)} is a folder with test or validation data among its files; name one of them`,
    );
  const tables: Table[] = [];
  for (const { path } of parts) {
    const warn = (message: string): void => reading.warn(`${path}: ${message}`);
    // Later parts are read as the earlier ones were, so that all have one unit and one order of dates.
    const { conventions, columns } = reading.found;
    const like =
      reading.like ??
      (tables.length > 0 ? { version: READER_VERSION, ...conventions, columns: [...columns.values()] } : undefined);
    const table = await readFile(join(root, path), { ...reading, like, warn }).catch((error: unknown) => {
      throw error instanceof FitserveError ? new FitserveError(error.kind, `${path}: ${error.message}`) : error;
    });
    tables.push(table);
  }
  reading.found.asWritten = [];
  const table = concatTables(tables);
  const names = [...new Set(parts.flatMap(({ keys }) => keys.map(([name]) => name)))];
  const columnOf = (name: string): Column =>
    concatColumns(
      parts.map(({ keys }, i) => {
        const value = keys.find(([key]) => key === name)?.[1];
        return textColumn(name, new Array(tables[i].rowCount).fill(value === NO_PARTITION ? '' : value));
      }),
    );
  const partitions = names.filter((name) => !findNamed(table.columns, name)).map(columnOf);
  return { ...table, columns: [...table.columns, ...interpretColumns(partitions, reading, {})] };
}

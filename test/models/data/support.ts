import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';
import { valueAt } from '../../../models/data/columns.js';
import { readTable } from '../../../models/data/read/read-table.js';
import { properties } from '../../hardening/properties.js';

const folder = mkdtempSync(join(tmpdir(), 'fitserve-data-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

export const PROPERTY = properties(150);

export const fixture = (name) => fileURLToPath(new URL(`../../fixtures/data/${name}`, import.meta.url));

export function save(content, name = 'upload') {
  const path = join(folder, name);
  writeFileSync(path, content);
  return path;
}

export const read = (content, options = {}) => readTable(save(content), options);

export const valuesOf = (table) =>
  Object.fromEntries(
    table.columns.map((column) => [
      column.name,
      Array.from({ length: table.rowCount }, (_, row) => valueAt(column, row)),
    ]),
  );

export const readValues = async (content, options = {}) => valuesOf((await read(content, options)).table);

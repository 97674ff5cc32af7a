import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { openModelFiles } from '../../clients/typescript/model-files.js';
import '../../models/built-ins.js';
import { SINGLE_CPU } from '../../models/core/context.js';
import type { SavedPredictor } from '../../models/core/predictor.js';
import { textAt } from '../../models/data/columns.js';
import { readTable } from '../../models/data/read/read-table.js';
import { importModel } from '../../models/interop/import.js';
import { spreadRows } from '../../models/math/indices.js';
import { run } from './process.js';
import type { Bench } from './suite.js';

export async function importFromHub(repository: string): Promise<SavedPredictor> {
  const { choices, fetch } = await openModelFiles(`hf://${repository}`);
  const files = await fetch(choices[0]);
  return importModel({ paths: [...files.keys()], read: (path) => readFile(files.get(path) as string) }, SINGLE_CPU);
}

export function spread<Item>(items: Item[], count: number): Item[] {
  return Array.from(spreadRows(items.length, count), (place) => items[place]);
}

export async function bankMessages(bench: Bench, count: number): Promise<string[]> {
  const { table } = await readTable(bench.data('unseen', 'banking77.csv.gz'), {});
  return Array.from(spreadRows(table.rowCount, count), (row) => textAt(table.columns[0], row));
}

export interface Photo {
  path: string;
  kind: string;
}

/** The source's own split, since photos of one shelf are alike. */
export async function groceries(bench: Bench): Promise<Record<'train' | 'test', Photo[]>> {
  await run(bench.python(), ['-m', 'zipfile', '-e', bench.data('unseen', 'grocery_photos.zip'), bench.scratch]);
  const photosIn = (part: string): Photo[] =>
    readdirSync(join(bench.scratch, part), { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.jpg'))
      .sort()
      .map((name) => ({ path: join(bench.scratch, part, name), kind: name.split('/')[0] }));
  return { train: photosIn('train'), test: photosIn('test') };
}

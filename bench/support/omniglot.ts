import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readAll } from '../../models/data/read/source.js';
import { openZip } from '../../models/data/read/zip.js';
import type { Bench } from './suite.js';

export interface OneShotTrial {
  query: string;
  references: string[];
  answer: string;
}

/** Into the scratch folder. Gives the files' paths inside it. */
async function unpack(bench: Bench, archive: string): Promise<string[]> {
  const files = await openZip(readFileSync(bench.data('omniglot', archive)));
  for (const [path, source] of files) {
    mkdirSync(dirname(join(bench.scratch, path)), { recursive: true });
    writeFileSync(join(bench.scratch, path), await readAll(source));
  }
  return [...files.keys()].sort();
}

/** Each drawing of the first small background set, paired with three others of its character. */
export async function backgroundPairs(bench: Bench): Promise<[string, string][]> {
  const paths = (await unpack(bench, 'images_background_small1.zip')).filter((path) => path.endsWith('.png'));
  return [...new Set(paths.map(dirname))].flatMap((character) => {
    const own = paths.filter((path) => dirname(path) === character);
    return own.flatMap((path, i) => [1, 3, 7].map((step): [string, string] => [path, own[(i + step) % own.length]]));
  });
}

/** The 400 published trials: 20 runs, each with 20 characters of one alphabet that no background set holds. */
export async function oneShotTrials(bench: Bench): Promise<OneShotTrial[]> {
  const lists = (await unpack(bench, 'all_runs.zip')).filter((path) => path.endsWith('class_labels.txt'));
  return lists.flatMap((path) => {
    const lines = readFileSync(join(bench.scratch, path), 'utf8').trim().split('\n');
    const pairs = lines.map((line) => line.trim().split(' '));
    const references = pairs.map(([, answer]) => answer).sort();
    return pairs.map(([query, answer]) => ({ query, references, answer }));
  });
}

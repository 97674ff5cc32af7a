import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { SINGLE_CPU } from '../../../../../models/core/context.js';
import { importModel } from '../../../../../models/interop/import.js';
import '../../../../../models/built-ins.js';

/** Tiny models with random weights, and what `chronos-forecasting` answers: see bench/peers/chronos_reference.py. */
export const FIXTURES = fileURLToPath(new URL('../../../../fixtures/chronos', import.meta.url));
export const KINDS = ['chronos-2', 'chronos-bolt'];

export function importTiny(kind: string, changeConfig = (config) => config) {
  const folder = join(FIXTURES, kind);
  const read = async (path: string) => {
    const bytes = readFileSync(join(folder, path));
    return path === 'config.json' ? Buffer.from(JSON.stringify(changeConfig(JSON.parse(String(bytes))))) : bytes;
  };
  return importModel({ paths: readdirSync(folder), read }, SINGLE_CPU);
}

export const TINY = Object.fromEntries(await Promise.all(KINDS.map(async (kind) => [kind, await importTiny(kind)])));

/** A context whose catalogue and store hold the tiny models. */
export const WITH_TINY = {
  pretrained: async (name: string) => TINY[name.replace('-small', '')],
  storedModel: async (name: string) => TINY[name],
};

import type { z } from 'zod';
import { FitserveError, invalidInput, quote } from '../support/errors.js';
import type { JsonObject } from '../support/json.js';
import type { ModelFiles } from './files.js';

/** A file that is not there is an empty object. A null is left out, since Python writes it for "not set". */
export async function readJson(files: ModelFiles, path: string): Promise<JsonObject> {
  if (!files.paths.includes(path)) return {};
  const text = new TextDecoder().decode(await files.read(path));
  try {
    // Python writes these two words, which are not JSON.
    const json = text.replace(/(?<=":\s?)(?:-?Infinity|NaN)(?=\s*[,}])/g, 'null');
    const values = JSON.parse(json, (_, value) => value ?? undefined);
    if (typeof values === 'object') return values;
  } catch {}
  throw new FitserveError('corrupt-data', `${quote(path)}: must hold a JSON object or list`);
}

/** The error names the file, the key and the value. */
export function checkJson<Value>(schema: z.ZodType<Value>, values: unknown, path: string): Value {
  const result = schema.safeParse(values, { reportInput: true });
  if (result.success) return result.data;
  const [{ path: keys, message, input }] = result.error.issues;
  const rule = message.replace(/^(Invalid \w+|Too \w+): |, received \w+$/g, '');
  throw invalidInput([path, keys.join('.')].filter(Boolean).join(', '), `${rule}, got ${quote(input)}`);
}

export async function readSettings<Value>(files: ModelFiles, path: string, schema: z.ZodType<Value>): Promise<Value> {
  return checkJson(schema, await readJson(files, path), path);
}

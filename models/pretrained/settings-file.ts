import { FitserveError, invalidInput, quote } from '../support/errors.js';
import type { Json, JsonObject } from '../support/json.js';
import type { ModelFiles } from './files.js';

/** A JSON file of an encoder's folder. Its values are checked as they are read. */
export class SettingsFile {
  constructor(
    readonly path: string,
    readonly values: JsonObject,
  ) {}

  /** A file that is not there has no values. */
  static async read(files: ModelFiles, path: string): Promise<SettingsFile> {
    if (!files.paths.includes(path)) return new SettingsFile(path, {});
    const text = new TextDecoder().decode(await files.read(path));
    try {
      // Python writes these two words, which are not JSON.
      const values = JSON.parse(text.replace(/(?<=":\s?)(?:-?Infinity|NaN)(?=\s*[,}])/g, 'null'));
      if (typeof values === 'object' && values !== null) return new SettingsFile(path, values);
    } catch {}
    throw new FitserveError('corrupt-data', `${quote(path)}: must hold a JSON object or list`);
  }

  /** The value of the first of the keys that is set. */
  get(...keys: string[]): Json | undefined {
    return keys.map((key) => this.values[key]).find((value) => value !== undefined && value !== null);
  }

  part(key: string): SettingsFile {
    const value = this.get(key);
    return new SettingsFile(`${this.path}, ${key}`, typeof value === 'object' ? (value as JsonObject) : {});
  }

  positive(keys: string[], fallback?: number): number {
    const value = this.get(...keys) ?? fallback;
    if (typeof value === 'number' && value > 0) return value;
    throw this.refuse(keys[0], `must be a number above 0, got ${quote(value)}`);
  }

  count(keys: string[], fallback?: number): number {
    const value = this.positive(keys, fallback);
    if (Number.isInteger(value)) return value;
    throw this.refuse(keys[0], `must be a whole number, got ${value}`);
  }

  refuse(key: string, problem: string): FitserveError {
    return invalidInput(`${this.path}, ${key}`, problem);
  }
}

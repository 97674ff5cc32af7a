import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { FitserveError, messageOf, quote } from '../models/errors.js';
import { type Family, register } from '../models/registry.js';

const loaded = new Map<string, Promise<void>>();

async function load(url: string): Promise<void> {
  register(((await import(url)) as { default: Family }).default);
}

/** Registers the default export of each `--plugin` file. The server and each of its child processes call this. */
export async function loadPlugins(files: readonly string[]): Promise<void> {
  for (const file of files) {
    const url = pathToFileURL(resolve(file)).href;
    if (!loaded.has(url)) loaded.set(url, load(url));
    try {
      await loaded.get(url);
    } catch (error) {
      throw new FitserveError('failed-precondition', `--plugin ${quote(file)}: ${messageOf(error)}`, { cause: error });
    }
  }
}

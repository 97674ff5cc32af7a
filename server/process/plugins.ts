import { spawnSync } from 'node:child_process';
import { realpath, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { pathToFileURL } from 'node:url';
import { FitserveError, installPlugin, messageOf } from '../../models/index.js';

const CANNOT_IMPORT =
  'the fitserve package is not installed beside this file; default-export a function, which is handed the same API';

/** Node leaves the place of a module's syntax error out of the error, and prints it only when checking the file. */
function lineOf(error: unknown, path: string): string | undefined {
  const places = [error instanceof Error ? (error.stack ?? '') : ''];
  if (error instanceof SyntaxError) {
    places.push(spawnSync(process.execPath, ['--check', path], { encoding: 'utf8' }).stderr ?? '');
  }
  const names = [basename(path), basename(pathToFileURL(path).href)];
  const rests = places.flatMap((text) => names.flatMap((name) => text.split(`${name}:`).slice(1, 2)));
  return rests.map((rest) => /^\d+/.exec(rest)?.[0]).find(Boolean);
}

function describeFault(error: unknown, path: string): string {
  if (error instanceof FitserveError) return error.message;
  if (/Cannot find (package|module) 'fitserve['/]/.test(messageOf(error))) return CANNOT_IMPORT;
  const line = lineOf(error, path);
  return line ? `line ${line}: ${error}` : String(error);
}

/** Installs the default export of each `--plugin` file. The server and each of its child processes call this. */
export async function loadPlugins(files: readonly string[]): Promise<void> {
  for (const file of files) {
    const fault = (problem: string, cause?: unknown): FitserveError =>
      new FitserveError('failed-precondition', `--plugin ${JSON.stringify(file)}: ${problem}`, { cause });
    const path = await realpath(file).catch(() => undefined);
    if (!path) throw fault('there is no such file');
    if ((await stat(path)).isDirectory()) throw fault('this is a folder; name the module in it');
    try {
      await installPlugin((await import(pathToFileURL(path).href)).default);
    } catch (error) {
      throw fault(describeFault(error, path), error);
    }
  }
}

import { posix } from 'node:path';
import { invalidInput, quote } from '../support/errors.js';

const LONGEST_PATH = 1024;

/** The files of one model. Nothing else can be read through it, whatever a file names. */
export interface ModelFiles {
  /** Inside the model's folder, with `/` between the parts. */
  readonly paths: readonly string[];
  read(path: string): Promise<Uint8Array>;
}

/** Returns the path in its plain form, and refuses one that leads out of its folder. */
export function checkInsidePath(path: string, field: string): string {
  const plain = posix.normalize(path);
  const unsafe = /^\/|^\.\.?(\/|$)|\/$|[\\\0]|^[a-z]:/i.test(plain) || plain.length > LONGEST_PATH;
  if (unsafe) throw invalidInput(field, `must name a file inside the model's own folder; got ${quote(path)}`);
  return plain;
}

/** The file with this name that is nearest the top of the folder. */
export function findFile(files: ModelFiles, name: string): string | undefined {
  const matches = files.paths.filter((path) => posix.basename(path) === name);
  return matches.sort((a, b) => a.split('/').length - b.split('/').length)[0];
}

/** Looks inside a folder that is all the upload holds. */
export function innermost(files: ModelFiles): ModelFiles {
  const top = `${files.paths[0]?.split('/')[0]}/`;
  if (files.paths.length === 0 || !files.paths.every((path) => path.startsWith(top))) return files;
  const paths = files.paths.map((path) => path.slice(top.length));
  return innermost({ paths, read: (path) => files.read(posix.join(top, path)) });
}

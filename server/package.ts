import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROTO_ROOT } from '../clients/typescript/contract.js';

/** A file of the build, such as a child process's entry point. It is there even when this runs from source. */
export function builtFile(path: string): string {
  return join(PROTO_ROOT, '../dist', path);
}

export function packageVersion(): string {
  return JSON.parse(readFileSync(join(PROTO_ROOT, '../package.json'), 'utf8')).version;
}

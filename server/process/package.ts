// The command line loads this before anything else, so it imports nothing of ours.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const ROOT = new URL(import.meta.url.endsWith('.ts') ? '../../' : '../../../', import.meta.url);

/** A file of the build, such as a child process's entry point. It is there even when this runs from source. */
export function builtFile(path: string): string {
  return fileURLToPath(new URL(`dist/${path}`, ROOT));
}

export function packageVersion(): string {
  return packageFacts().version;
}

export function packageFacts(): { version: string; description: string } {
  return JSON.parse(readFileSync(new URL('package.json', ROOT), 'utf8'));
}

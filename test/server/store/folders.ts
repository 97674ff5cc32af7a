import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

const made: string[] = [];

afterAll(() => {
  for (const folder of made.splice(0)) rmSync(folder, { recursive: true, force: true });
});

/** Deleted when the test file ends. */
export function temporaryFolder(): string {
  made.push(mkdtempSync(join(tmpdir(), 'fitserve-')));
  return made[made.length - 1];
}

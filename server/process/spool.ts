// An upload on its way in is named after its process, so that the next server can tell that it was abandoned.
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { sweepSpool } from '../store/clean-up.js';
import { digestOf, newId } from '../store/names.js';
import type { Store } from '../store/store.js';
import type { Logger } from '../telemetry/log.js';
import { MACHINE, processIsGone } from './machine.js';

const MACHINE_TAG = digestOf(MACHINE).slice(0, 12);
const SWEEP_MS = 60_000;

/** For a new file or folder. */
export function newSpoolPath({ spoolFolder }: Store): string {
  return join(spoolFolder, `${MACHINE_TAG}-${process.pid}-${newId()}`);
}

async function sweep(store: Store): Promise<void> {
  for (const name of await readdir(store.spoolFolder)) {
    const [tag, pid] = name.split('-');
    if (tag !== MACHINE_TAG || !processIsGone(Number(pid))) continue;
    await rm(join(store.spoolFolder, name), { recursive: true, force: true });
  }
  // What another machine or container left can be told only by its age.
  await sweepSpool(store);
}

/** Removes the uploads of processes that have died, now and every minute. */
export async function startSpoolSweeper(store: Store, log: Logger): Promise<{ close(): void }> {
  const run = (): Promise<void> => sweep(store).catch((err) => log.warn({ err }, 'cannot clean the spool folder'));
  await run();
  const timer = setInterval(run, SWEEP_MS).unref();
  return { close: () => clearInterval(timer) };
}

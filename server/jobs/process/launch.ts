// The command line loads this before anything else, so it imports next to nothing.
import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { limitOf } from '../../../models/index.js';
import { forkChild } from '../../process/child.js';

const SMALLEST_HEAP_MEGABYTES = 64;

let early: ChildProcess | undefined;

function heapFlag(): string {
  const megabytes = Math.ceil(limitOf('max-job-memory-bytes') / 2 ** 20);
  return `--max-old-space-size=${Math.max(megabytes, SMALLEST_HEAP_MEGABYTES)}`;
}

function forkMain(): ChildProcess {
  return forkChild('server/jobs/process/main.js', { args: [String(process.pid)], execArgv: [heapFlag()] });
}

function setKeepsAlive(child: ChildProcess, keeps: boolean): void {
  for (const handle of [child, child.channel, child.stdout as Socket | null, child.stderr as Socket | null]) {
    handle?.[keeps ? 'ref' : 'unref']();
  }
}

/** Starts a work process before there is a server, so that the two load their code side by side. */
export function launchEarly(): void {
  early = forkMain();
  // The launch that takes its place reports the failure.
  early.once('error', () => {});
  setKeepsAlive(early, false);
  process.once('exit', () => early?.kill('SIGKILL'));
}

/** A work process that has not been told anything yet. */
export function launch(): ChildProcess {
  const child = early;
  early = undefined;
  if (child?.connected && child.spawnargs.includes(heapFlag())) {
    setKeepsAlive(child, true);
    return child;
  }
  child?.kill('SIGKILL');
  return forkMain();
}

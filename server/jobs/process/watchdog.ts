// Runs on a thread of its own in each work process, so it acts even while the work never yields.
import { writeSync } from 'node:fs';
import { workerData } from 'node:worker_threads';
import { OVER_MEMORY_MARK } from './messages.js';

const CHECK_MS = 100;
const { serverPid, memoryLimit } = workerData as { serverPid: number; memoryLimit: number };

function serverIsGone(): boolean {
  // An orphan gets a new parent, except on Windows.
  if (process.platform !== 'win32') return process.ppid !== serverPid;
  try {
    return !process.kill(serverPid, 0);
  } catch {
    return true;
  }
}

setInterval(() => {
  if (serverIsGone()) process.kill(process.pid, 'SIGKILL');
  if (process.memoryUsage.rss() <= memoryLimit) return;
  try {
    writeSync(2, `${OVER_MEMORY_MARK}\n`);
  } finally {
    process.kill(process.pid, 'SIGKILL');
  }
}, CHECK_MS);

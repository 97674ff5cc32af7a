// The entry point of a work process. It runs one order at a time, and stays for the next.
import { Worker } from 'node:worker_threads';
import { configureLimits, limitOf, loadBuiltIns, toErrorRecord } from '../../../models/index.js';
import { loadPlugins } from '../../process/plugins.js';
import { type Blobs, openBlobs } from '../../store/blobs/blobs.js';
import { storeUpload } from '../../store/store-upload.js';
import type { Order, Outcome, ProcessSettings, ToProcess } from './messages.js';
import { runRoutine } from './run-routine.js';
import { ServerLink, sendToServer } from './server-link.js';
import { SharedValues } from './shared-values.js';

let blobs: Blobs;
let checkpointSeconds: number;
let link: ServerLink | undefined;
let values: SharedValues | undefined;

async function start(settings: ProcessSettings): Promise<void> {
  configureLimits(settings.limits);
  const workerData = { serverPid: Number(process.argv[2]), memoryLimit: limitOf('max-job-memory-bytes') };
  new Worker(new URL('./watchdog.js', import.meta.url), { workerData, execArgv: [] }).unref();
  blobs = await openBlobs(settings.blobsLocation);
  checkpointSeconds = settings.checkpointSeconds;
  await loadBuiltIns();
  await loadPlugins(settings.plugins);
}

async function run(order: Order): Promise<unknown> {
  if (order.kind === 'upload') return storeUpload(order.upload, blobs);
  if (values?.jobId !== order.jobId) values = new SharedValues(order.jobId, blobs);
  link = new ServerLink(order.slots);
  try {
    return await runRoutine(order, { link, blobs, values, checkpointSeconds });
  } finally {
    link.close();
  }
}

function report(outcome: Outcome): void {
  sendToServer({
    type: 'done',
    outcome,
    residentBytes: process.memoryUsage.rss(),
    cachedBytes: values?.keptBytes ?? 0,
  });
}

function answer(work: Promise<unknown>): void {
  work.then((value) => report({ value })).catch((error) => report({ error: toErrorRecord(error) }));
}

process.on('message', (message: ToProcess) => {
  if (message.type === 'start') answer(start(message.settings));
  else if (message.type === 'run') answer(run(message.order));
  else link?.receive(message);
});
// Exiting in an orderly way could wait on native threads.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
// A terminal or a supervisor signals the whole process group, and it is for the server to say what becomes of the work.
process.on('SIGINT', () => {});
process.on('SIGTERM', () => {});

// The entry point of a work process. It runs one command at a time, and stays for the next.
import { Worker } from 'node:worker_threads';
import { configureLimits, limitOf, loadBuiltIns, toErrorRecord } from '../../../models/index.js';
import { listenToParent, sendToParent } from '../../process/parent.js';
import { loadPlugins } from '../../process/plugins.js';
import { type Blobs, openBlobs } from '../../store/blobs/blobs.js';
import { storeUpload } from '../../store/store-upload.js';
import type { Command, FromProcess, Outcome, ProcessSettings, ToProcess } from './messages.js';
import { runRoutine } from './run-routine.js';
import { ServerLink } from './server-link.js';
import { SharedValues } from './shared-values.js';

let blobs: Blobs;
let checkpointSeconds: number;
let downloads: boolean;
let link: ServerLink | undefined;
let values: SharedValues | undefined;

async function start(settings: ProcessSettings): Promise<void> {
  configureLimits(settings.limits);
  const workerData = { serverPid: Number(process.argv[2]), memoryLimit: limitOf('max-job-memory-bytes') };
  new Worker(new URL('./watchdog.js', import.meta.url), { workerData, execArgv: [] }).unref();
  blobs = await openBlobs(settings.blobsLocation);
  ({ checkpointSeconds, downloads } = settings);
  await loadBuiltIns();
  await loadPlugins(settings.plugins);
}

async function run(command: Command): Promise<unknown> {
  if (command.kind === 'upload') return storeUpload(command.upload, blobs);
  if (values?.jobId !== command.jobId) values = new SharedValues(command.jobId, blobs);
  link = new ServerLink(command.slots);
  try {
    return await runRoutine(command, { link, blobs, values, checkpointSeconds, downloads });
  } finally {
    link.close();
  }
}

function report(outcome: Outcome): void {
  sendToParent<FromProcess>({
    type: 'done',
    outcome,
    residentBytes: process.memoryUsage.rss(),
    cachedBytes: values?.keptBytes ?? 0,
  });
}

function answer(work: Promise<unknown>): void {
  work.then((value) => report({ value })).catch((error) => report({ error: toErrorRecord(error) }));
}

listenToParent((message: ToProcess) => {
  if (message.type === 'start') answer(start(message.settings));
  else if (message.type === 'run') answer(run(message.command));
  else link?.receive(message);
});

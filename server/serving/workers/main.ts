// The entry point of an inference worker.
import { configureLimits, toErrorRecord } from '../../../models/index.js';
import { listenToParent, sendToParent } from '../../process/parent.js';
import { loadPlugins } from '../../process/plugins.js';
import { ModelHost, perform } from './model-host.js';
import type { FromWorker, ToWorker, WorkerSettings } from './worker.js';

const settings: WorkerSettings = JSON.parse(process.argv[2]);
configureLimits(settings.limits);
const started = loadPlugins(settings.plugins);
// A worker makes too little garbage for the collector to come round to a model's bytes by itself.
const host = new ModelHost(1);

const reply = sendToParent<FromWorker>;

listenToParent(async ({ callId, operation, args }: ToWorker) => {
  try {
    await started;
    reply({ callId, result: await perform(host, operation, args) });
  } catch (error) {
    reply({ callId, error: toErrorRecord(error) });
  }
});

// The entry point of an inference worker.
import { configureLimits, toErrorRecord } from '../../../models/index.js';
import { loadPlugins } from '../../process/plugins.js';
import { ModelHost, perform } from './model-host.js';
import type { FromWorker, ToWorker, WorkerSettings } from './worker.js';

const settings: WorkerSettings = JSON.parse(process.argv[2]);
configureLimits(settings.limits);
const started = loadPlugins(settings.plugins);
// A worker makes too little garbage for the collector to come round to a model's bytes by itself.
const host = new ModelHost(1);

function reply(message: FromWorker): void {
  // A send fails only when the server has gone.
  process.send?.(message, undefined, undefined, () => {});
}

process.on('message', async ({ ticket, operation, order }: ToWorker) => {
  try {
    await started;
    reply({ ticket, result: await perform(host, operation, order) });
  } catch (error) {
    reply({ ticket, error: toErrorRecord(error) });
  }
});
// Exiting in an orderly way could wait on native threads.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
// A signal to the whole process group must not cut the server's drain short.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});

// The entry point of a front process. It ends when its parent does, as every member of a Node cluster does.
import { toErrorRecord } from '../../models/errors.js';
import { Assembly } from '../assembly.js';
import type { FromFront, ToFront } from './messages.js';

let assembly: Assembly | undefined;
let started: Promise<unknown> = Promise.resolve();

function send(message: FromFront): void {
  process.send?.(message, undefined, undefined, () => {});
}

process.on('message', async (message: ToFront) => {
  if (message.type === 'start') {
    const own = new Assembly(message.settings, 'front');
    assembly = own;
    started = own.start().then(
      () => send({ type: 'ready', port: own.port }),
      (error) => send({ type: 'failed', error: toErrorRecord(error) }),
    );
  } else if (message.type === 'read-metrics') {
    send({ type: 'metrics', metrics: (await assembly?.metrics.getMetricsAsJSON().catch(() => [])) ?? [] });
  } else if (message.type === 'close') {
    await started;
    await assembly?.close();
    process.exit(0);
  }
});
// A signal to the whole process group is for the parent to act on.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
send({ type: 'waiting' });

// The entry point of a front process.
import type { Socket } from 'node:net';
import { toErrorRecord } from '../models/index.js';
import { Assembly } from './assembly.js';
import { listenToParent, sendToParent } from './process/parent.js';
import type { FromFront, ToFront } from './transport/fronts/messages.js';

let assembly: Assembly | undefined;
let started: Promise<unknown> = Promise.resolve();

const send = sendToParent<FromFront>;

const scrapers: ((text: string) => void)[] = [];

function scrapeAll(): Promise<string> {
  send({ type: 'scrape' });
  return new Promise((resolve) => scrapers.push(resolve));
}

listenToParent(async (message: ToFront, socket?: Socket) => {
  if (message.type === 'start') {
    assembly = new Assembly(message.settings, 'front', scrapeAll);
    started = assembly.start().then(
      () => send({ type: 'ready' }),
      (error) => send({ type: 'failed', error: toErrorRecord(error) }),
    );
  } else if (message.type === 'connection') {
    if (assembly) assembly.port = message.grpcPort;
    if (socket) assembly?.accept(socket, message.protocol);
    send({ type: 'accepted' });
  } else if (message.type === 'read-metrics') {
    send({ type: 'metrics', metrics: (await assembly?.metrics.getMetricsAsJSON().catch(() => [])) ?? [] });
  } else if (message.type === 'scraped') {
    for (const answer of scrapers.splice(0)) answer(message.text);
  } else if (message.type === 'close') {
    await started;
    await assembly?.close();
    process.exit(0);
  }
});
send({ type: 'waiting' });

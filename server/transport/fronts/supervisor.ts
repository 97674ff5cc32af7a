// Several front processes on the same two ports. This process listens, and deals the connections out among them.
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { AggregatorRegistry, type Registry } from 'prom-client';
import { FitserveError, fromErrorRecord } from '../../../models/index.js';
import type { Protocol } from '../../api/policy/call-metrics.js';
import { forkChild, SupervisedChild } from '../../process/child.js';
import type { Settings } from '../../settings/table.js';
import type { Logger } from '../../telemetry/log.js';
import type { FromFront, ToFront } from './messages.js';

const RESTART_PAUSE_MS = 500;
const METRICS_WAIT_MS = 2000;
/** Past the end of the drain, the time that a front gets to close its store. */
const EXIT_WAIT_MS = 1000;

export interface Fronts {
  /** Hands over a connection that nothing has read from yet. Returns false if no front can take it. */
  accept(socket: Socket, protocol: Protocol, grpcPort: number): boolean;
  /** The metrics of all fronts and of this process, added up. */
  scrape(): Promise<string>;
  close(deadline: number): Promise<void>;
}

class Front {
  readonly ready: Promise<void>;
  readonly exited: Promise<void>;
  /** A front that is slow to answer is counted as it last was, so that no counter seems to fall. */
  metrics: object[] = [];
  private readonly child: SupervisedChild<ToFront, FromFront>;
  /** Ours to close until the front confirms each. Node would hold one for ever if the front died first. */
  private readonly handedOver: Socket[] = [];
  private started = false;
  private readonly readers: (() => void)[] = [];

  constructor(settings: Settings, log: Logger, scrape: () => Promise<string>) {
    let starting: { resolve(): void; reject(error: unknown): void };
    this.ready = new Promise((resolve, reject) => (starting = { resolve, reject }));
    this.child = new SupervisedChild(forkChild('server/front.js', { sharesLog: true }), {
      name: 'a front process',
      log,
      onMessage: (message: FromFront) => {
        if (message.type === 'waiting') this.child.send({ type: 'start', settings });
        else if (message.type === 'ready') starting.resolve();
        else if (message.type === 'accepted') this.handedOver.shift()?.destroy();
        else if (message.type === 'failed') this.child.kill(fromErrorRecord(message.error));
        else if (message.type === 'scrape') {
          void scrape()
            .catch(() => '')
            .then((text) => this.child.send({ type: 'scraped', text }));
        } else if (message.type === 'metrics') {
          this.metrics = message.metrics;
          for (const wake of this.readers.splice(0)) wake();
        }
      },
      explain: ({ how }) => new FitserveError('unavailable', `a front process ended as it started (${how})`),
      onEnd: (reason) => {
        starting.reject(reason);
        for (const socket of this.handedOver.splice(0)) socket.destroy();
      },
    });
    this.exited = this.child.exited;
    this.ready.then(
      () => (this.started = true),
      () => {},
    );
  }

  get takesConnections(): boolean {
    return this.started && this.child.alive;
  }

  accept(socket: Socket, protocol: Protocol, grpcPort: number): void {
    this.handedOver.push(socket.on('error', () => {}));
    this.child.send({ type: 'connection', protocol, grpcPort }, socket);
  }

  close(): void {
    this.child.askToExit({ type: 'close' });
  }

  async readMetrics(): Promise<object[]> {
    this.child.send({ type: 'read-metrics' });
    await Promise.race([
      new Promise<void>((resolve) => this.readers.push(resolve)),
      sleep(METRICS_WAIT_MS, undefined, { ref: false }),
    ]);
    return this.metrics;
  }

  kill(): void {
    this.child.kill(new FitserveError('unavailable', 'the front process was stopped'));
  }
}

export async function startFronts(settings: Settings, log: Logger, own: Registry): Promise<Fronts> {
  const fronts = new Set<Front>();
  /** What the fronts that have died had counted. */
  let ofDeadFronts: object[] = [];
  let closing = false;
  const turns = { grpc: 0, http: 0 };
  const scrape = async (): Promise<string> => {
    const all = await Promise.all([own.getMetricsAsJSON(), ...[...fronts].map((front) => front.readMetrics())]);
    return AggregatorRegistry.aggregate([...all, ofDeadFronts]).metrics();
  };
  const start = (): Front => {
    const front = new Front(settings, log, scrape);
    fronts.add(front);
    void front.exited.then(async () => {
      fronts.delete(front);
      if (closing) return;
      const counted = front.metrics.filter((metric) => 'type' in metric && metric.type !== 'gauge');
      ofDeadFronts = await AggregatorRegistry.aggregate([ofDeadFronts, counted]).getMetricsAsJSON();
      await sleep(RESTART_PAUSE_MS);
      if (!closing) start().ready.catch((error) => log.error({ err: error }, 'a front process failed to start'));
    });
    return front;
  };
  const close = async (deadline: number): Promise<void> => {
    closing = true;
    for (const front of fronts) front.close();
    const killAll = (): void => {
      for (const front of fronts) front.kill();
    };
    const timer = setTimeout(killAll, deadline - Date.now() + EXIT_WAIT_MS);
    await Promise.all([...fronts].map(({ exited }) => exited));
    clearTimeout(timer);
  };
  await Promise.all(Array.from({ length: settings.processes }, () => start().ready)).catch(async (error) => {
    await close(Date.now());
    throw error;
  });
  return {
    accept(socket, protocol, grpcPort) {
      const open = [...fronts].filter((front) => front.takesConnections);
      if (open.length > 0) open[turns[protocol]++ % open.length].accept(socket, protocol, grpcPort);
      return open.length > 0;
    },
    scrape,
    close,
  };
}

// Several front processes on one gRPC port. This process listens, and deals the connections out among them.
import { type ChildProcess, fork } from 'node:child_process';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { AggregatorRegistry, type Registry } from 'prom-client';
import { FitserveError, fromErrorRecord } from '../../../models/index.js';
import { builtFile } from '../../process/package.js';
import type { Settings } from '../../settings/table.js';
import type { Logger } from '../../telemetry/log.js';
import type { GrpcServer } from '../grpc/grpc-server.js';
import type { FromFront, ToFront } from './messages.js';

const RESTART_PAUSE_MS = 500;
const METRICS_WAIT_MS = 2000;
/** Past the end of the drain, the time that a front gets to close its store. */
const EXIT_WAIT_MS = 1000;

export interface Fronts extends GrpcServer {
  /** The metrics of all fronts and `own`, added up. */
  mergeMetrics(own: Registry): Promise<Registry>;
}

class Front {
  readonly ready: Promise<void>;
  takesConnections = false;
  readonly exited: Promise<void>;
  /** A front that is slow to answer is counted as it last was, so that no counter seems to fall. */
  metrics: object[] = [];
  private readonly child: ChildProcess;
  /** Ours to close until the front confirms each. Node would hold one for ever if the front died first. */
  private readonly handedOver: Socket[] = [];
  private readonly readers: (() => void)[] = [];

  constructor(settings: Settings) {
    this.child = fork(builtFile('server/front.js'), { execArgv: [] });
    this.exited = new Promise((resolve) => this.child.on('exit', () => resolve()).on('error', () => resolve()));
    void this.exited.then(() => {
      for (const socket of this.handedOver.splice(0)) socket.destroy();
    });
    this.ready = new Promise((resolve, reject) => {
      void this.exited.then(() => reject(new FitserveError('unavailable', 'a front process ended as it started')));
      this.child.on('message', (message: FromFront) => {
        if (message.type === 'waiting') this.send({ type: 'start', settings });
        else if (message.type === 'ready') resolve();
        else if (message.type === 'accepted') this.handedOver.shift()?.destroy();
        else if (message.type === 'failed') reject(fromErrorRecord(message.error));
        else if (message.type === 'metrics') {
          this.metrics = message.metrics;
          for (const wake of this.readers.splice(0)) wake();
        }
      });
    });
    this.ready.then(
      () => (this.takesConnections = true),
      () => this.kill(),
    );
  }

  send(message: ToFront): void {
    this.child.send(message, () => {});
  }

  accept(socket: Socket): void {
    this.handedOver.push(socket.on('error', () => {}));
    this.child.send({ type: 'connection' } satisfies ToFront, socket, { keepOpen: true }, () => {});
  }

  async readMetrics(): Promise<object[]> {
    this.send({ type: 'read-metrics' });
    await Promise.race([
      new Promise<void>((resolve) => this.readers.push(resolve)),
      sleep(METRICS_WAIT_MS, undefined, { ref: false }),
    ]);
    return this.metrics;
  }

  kill(): void {
    this.child.kill('SIGKILL');
  }
}

export async function startFronts(settings: Settings, log: Logger): Promise<Fronts> {
  const fronts = new Set<Front>();
  /** What the fronts that have died had counted. */
  let bequeathed: object[] = [];
  let closing = false;
  let turn = 0;
  const start = (): Front => {
    const front = new Front(settings);
    fronts.add(front);
    void front.exited.then(async () => {
      fronts.delete(front);
      if (closing) return;
      log.error('a front process died, and is being replaced');
      const counted = front.metrics.filter((metric) => 'type' in metric && metric.type !== 'gauge');
      bequeathed = await AggregatorRegistry.aggregate([bequeathed, counted]).getMetricsAsJSON();
      await sleep(RESTART_PAUSE_MS);
      if (!closing) start().ready.catch((error) => log.error({ err: error }, 'a front process failed to start'));
    });
    return front;
  };
  const close = async (deadline: number): Promise<void> => {
    closing = true;
    for (const front of fronts) front.send({ type: 'close' });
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
    accept(socket) {
      const open = [...fronts].filter((front) => front.takesConnections);
      if (open.length === 0) socket.destroy();
      else open[turn++ % open.length].accept(socket);
    },
    close,
    async mergeMetrics(own) {
      const all = await Promise.all([own.getMetricsAsJSON(), ...[...fronts].map((front) => front.readMetrics())]);
      return AggregatorRegistry.aggregate([...all, bequeathed]);
    },
  };
}

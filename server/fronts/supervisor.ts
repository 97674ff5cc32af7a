// Several front processes on one gRPC port. Node's cluster module deals the connections out among them.
import cluster, { type Worker } from 'node:cluster';
import { setTimeout as sleep } from 'node:timers/promises';
import { AggregatorRegistry, type Registry } from 'prom-client';
import { FitserveError, fromErrorRecord } from '../../models/errors.js';
import { builtFile } from '../package.js';
import type { Settings } from '../settings/table.js';
import type { Logger } from '../telemetry/log.js';
import type { FromFront, ToFront } from './messages.js';

const RESTART_PAUSE_MS = 500;
const METRICS_WAIT_MS = 2000;
/** Past the end of the drain, the time that a front gets to close its store. */
const EXIT_WAIT_MS = 1000;

export interface Fronts {
  port: number;
  /** The metrics of all fronts and `own`, added up. */
  mergeMetrics(own: Registry): Promise<Registry>;
  close(deadline: number): Promise<void>;
}

class Front {
  readonly ready: Promise<number>;
  readonly exited: Promise<void>;
  /** A front that is slow to answer is counted as it last was, so that no counter seems to fall. */
  metrics: object[] = [];
  private readonly worker: Worker;
  private readonly readers: (() => void)[] = [];

  constructor(settings: Settings) {
    cluster.setupPrimary({ exec: builtFile('server/fronts/main.js'), args: [], execArgv: [] });
    this.worker = cluster.fork().on('error', () => {});
    this.exited = new Promise((resolve) => this.worker.once('exit', () => resolve()));
    this.ready = new Promise((resolve, reject) => {
      void this.exited.then(() => reject(new FitserveError('unavailable', 'a front process ended as it started')));
      this.worker.on('message', (message: FromFront) => {
        if (message.type === 'waiting') this.send({ type: 'start', settings });
        else if (message.type === 'ready') resolve(message.port);
        else if (message.type === 'failed') reject(fromErrorRecord(message.error));
        else if (message.type === 'metrics') {
          this.metrics = message.metrics;
          for (const wake of this.readers.splice(0)) wake();
        }
      });
    });
    this.ready.catch(() => this.kill());
  }

  send(message: ToFront): void {
    this.worker.send(message, () => {});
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
    this.worker.process.kill('SIGKILL');
  }
}

export async function startFronts(settings: Settings, log: Logger): Promise<Fronts> {
  const fronts = new Set<Front>();
  /** What the fronts that have died had counted. */
  let bequeathed: object[] = [];
  let closing = false;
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
  const [port] = await Promise.all(Array.from({ length: settings.processes }, () => start().ready)).catch(
    async (error) => {
      await close(Date.now());
      throw error;
    },
  );
  return {
    port,
    close,
    async mergeMetrics(own) {
      const all = await Promise.all([own.getMetricsAsJSON(), ...[...fronts].map((front) => front.readMetrics())]);
      return AggregatorRegistry.aggregate([...all, bequeathed]);
    },
  };
}

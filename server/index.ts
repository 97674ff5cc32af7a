// The embeddable server: `import { startServer } from 'fitserve/server'`.

import { Assembly } from './assembly.js';
import { resolveSettings } from './settings/setting.js';
import { SETTINGS, type Settings } from './settings/table.js';
import { addressOf } from './transport/address.js';

/** Each flag of `fitserve serve`, in camel case. The FITSERVE_* variables are not read. */
export interface ServerOptions extends Partial<Settings> {
  /**
   * For the length of one piece of work, as on the command line. There is no HTTP port and little logging, models run
   * in this process, and only the jobs submitted here are run. `close` cancels those that are unfinished.
   */
  embedded?: boolean;
}

export interface RunningServer {
  /** Of the gRPC port, as `host:port`. */
  address: string;
  /** Of the HTTP port. An embedded server has none. */
  httpAddress?: string;
  /** Goes not-ready, lets calls finish for up to `drainSeconds`, and frees everything. */
  close(): Promise<void>;
}

/** Resolves when the server is ready for calls. */
export async function startServer({ embedded = false, ...options }: ServerOptions = {}): Promise<RunningServer> {
  const settings = resolveSettings(SETTINGS, options);
  if (settings.port === 0 && options.httpPort === undefined) settings.httpPort = 0;
  if (embedded) {
    settings.logLevel = options.logLevel ?? 'error';
    settings.inferenceWorkers ??= 0;
    // There is no serving to yield to, and other programs would take the job's time.
    settings.jobNiceness = options.jobNiceness ?? 0;
  } else {
    settings.otlpEndpoint ??= process.env.OTEL_EXPORTER_OTLP_ENDPOINT;
  }
  const assembly = new Assembly(settings, embedded ? 'embedded' : 'main');
  await assembly.start();
  const { log, port, httpPort } = assembly;
  const address = addressOf(settings.host, port);
  const httpAddress = httpPort === undefined ? undefined : addressOf(settings.host, httpPort);
  log.info({ address, httpAddress, role: settings.role }, 'ready');
  return {
    address,
    httpAddress,
    async close() {
      log.info('draining');
      await assembly.close();
      log.info('stopped');
    },
  };
}

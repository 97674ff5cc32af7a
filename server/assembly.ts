// Builds the parts of one server process, and takes them down again in the opposite order.
import { createServer, type Server, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Registry } from 'prom-client';
import { configureLimits, loadBuiltIns } from '../models/index.js';
import { healthService } from './api/handlers/health.js';
import { contractServices } from './api/handlers/services.js';
import { type Authorizer, openAuthorizer } from './api/security/tokens.js';
import type { Service } from './api/service.js';
import { startJobs } from './jobs/index.js';
import type { ServerContext } from './process/context.js';
import { loadPlugins } from './process/plugins.js';
import { startSpoolSweeper } from './process/spool.js';
import { startServing } from './serving/serving.js';
import { limitsOf, type Settings } from './settings/table.js';
import { openStore } from './store/store.js';
import { registerGpuMetrics } from './telemetry/gpu.js';
import { createLogger, type Logger } from './telemetry/log.js';
import { registerProcessMetrics } from './telemetry/process-metrics.js';
import { listen } from './transport/address.js';
import { warnOfExposure } from './transport/exposure.js';
import { type Fronts, startFronts } from './transport/fronts/supervisor.js';
import { createGrpcServer, type GrpcServer } from './transport/grpc/grpc-server.js';
import type { HttpRoute } from './transport/http/http-server.js';
import { openTls, type Tls } from './transport/tls.js';

/**
 * - `main` is the process that the user started. With several fronts it hands them its gRPC connections.
 * - `front` answers gRPC calls only.
 * - `embedded` serves one command: fitserve.v1 alone, no HTTP, and only its own jobs.
 */
export type ProcessKind = 'main' | 'front' | 'embedded';

interface Part {
  close(): unknown;
}

export class Assembly {
  readonly log: Logger;
  readonly metrics = new Registry();
  port = 0;
  httpPort?: number;
  private readonly parts: Part[] = [];
  /** The probes answer while the server starts, and the dashboard joins them when its services are up. */
  private readonly routes: HttpRoute[] = [];
  private readonly draining = new AbortController();
  private grpc?: GrpcServer | Fronts;
  private readonly listener: Server;
  private closing?: Promise<void>;

  constructor(
    private readonly settings: Settings,
    private readonly kind: ProcessKind,
  ) {
    this.log = createLogger(settings.logLevel);
    // A connection that goes on to a front must not be read from here.
    this.listener = createServer({ pauseOnConnect: this.delegates }, (socket) => this.accept(socket));
  }

  /** If a part fails to start, those before it are closed. */
  async start(): Promise<void> {
    try {
      await this.startParts();
    } catch (error) {
      await this.grpc?.close(Date.now());
      await this.closeParts();
      throw error;
    }
  }

  accept(socket: Socket): void {
    this.grpc?.accept(socket);
  }

  close(): Promise<void> {
    this.closing ??= this.drain();
    return this.closing;
  }

  private get delegates(): boolean {
    return this.kind === 'main' && this.settings.processes > 1;
  }

  private async startParts(): Promise<void> {
    const { settings, kind, log, metrics } = this;
    const limits = limitsOf(settings);
    configureLimits(limits);
    await loadBuiltIns();
    await loadPlugins(settings.plugin);
    const authorizer = this.keep(await openAuthorizer(settings, log));
    const tls = await openTls(settings, log);
    if (tls) this.keep(tls);
    if (kind !== 'embedded') registerProcessMetrics(metrics);
    if (kind !== 'front') warnOfExposure(settings.host, authorizer, tls, log);
    if (kind === 'main') await this.startHttp(authorizer, tls);

    const context: ServerContext = { store: this.keep(await openStore(settings)), log, metrics, limits };
    if (kind !== 'front') this.keep(await startSpoolSweeper(context.store, log));
    const preload = this.delegates || settings.role === 'worker' ? [] : settings.preload;
    const serving = this.keep(await startServing(context, { ...settings, preload }));
    const runs = kind === 'embedded' ? 'own' : kind === 'front' || settings.role === 'api' ? 'none' : 'all';
    const serve = (model: string): Promise<void> => serving.router.refresh(model);
    const checkInStore = (model: string): void => serving.catalog.checkWritable(model);
    const jobs = this.keep(await startJobs(context, { ...settings, runs, serve, checkInStore }));
    const services = settings.role === 'worker' ? [] : contractServices(context, serving, jobs);
    if (settings.role !== 'worker' && kind !== 'embedded') {
      services.push(
        (await import('./api/handlers/inference-service.js')).inferenceService(serving, log, this.draining.signal),
      );
    }
    if (kind === 'main' && settings.role !== 'worker') {
      this.routes.push(...(await import('./dashboard/assets.js')).assetRoutes(() => this.port));
      this.routes.push(...(await import('./transport/http/json-api.js')).apiRoutes(services, authorizer, log));
    }
    this.grpc = this.delegates ? await startFronts(settings, log) : await this.startGrpc(services, authorizer, tls);
    if (kind !== 'front') this.port = await listen(this.listener, settings.host, settings.port, '--port');
  }

  private async startHttp(authorizer: Authorizer, tls: Tls | undefined): Promise<void> {
    const { settings, log, metrics } = this;
    const { startHttpServer } = await import('./transport/http/http-server.js');
    const { probeRoutes } = await import('./transport/http/probes.js');
    registerGpuMetrics(metrics);
    const readMetrics = async (): Promise<string> =>
      (this.grpc && 'mergeMetrics' in this.grpc ? await this.grpc.mergeMetrics(metrics) : metrics).metrics();
    this.routes.push(...probeRoutes(readMetrics, () => this.listener.listening && !this.draining.signal.aborted));
    const http = await startHttpServer(this.routes, {
      host: settings.host,
      port: settings.httpPort,
      authorizer,
      tls,
      log,
    });
    this.httpPort = this.keep(http).port;
  }

  private async startGrpc(own: Service[], authorizer: Authorizer, tls: Tls | undefined): Promise<GrpcServer> {
    const { settings, log, metrics } = this;
    const services = [...own, healthService(own, this.draining.signal)];
    if (this.kind !== 'embedded')
      services.push(...(await import('./api/handlers/reflection.js')).reflectionServices([...services]));
    const endpoint = settings.otlpEndpoint;
    const tracing = endpoint
      ? this.keep((await import('./telemetry/tracing.js')).startTracing(endpoint, settings.traceRatio))
      : undefined;
    return createGrpcServer(services, { ...settings, authorizer, tls, log, metrics, tracing });
  }

  private async drain(): Promise<void> {
    const { drainSeconds, drainDelaySeconds } = this.settings;
    const deadline = Date.now() + drainSeconds * 1000;
    this.draining.abort();
    // Fronts keep the delay themselves, and answer health checks during it.
    const frontsClosed = this.grpc && 'mergeMetrics' in this.grpc ? this.grpc.close(deadline) : undefined;
    if (drainDelaySeconds > 0) await sleep(Math.min(drainDelaySeconds, drainSeconds) * 1000);
    this.listener.close();
    await (frontsClosed ?? this.grpc?.close(deadline));
    await this.closeParts();
  }

  private keep<Kept extends Part>(part: Kept): Kept {
    this.parts.push(part);
    return part;
  }

  private async closeParts(): Promise<void> {
    for (const part of this.parts.splice(0).reverse()) {
      try {
        await part.close();
      } catch (error) {
        this.log.error({ err: error }, 'a part of the server did not close cleanly');
      }
    }
  }
}

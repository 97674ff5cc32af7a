// Builds the parts of one server process, and takes them down again in the opposite order.
import { createServer, type Server, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Registry } from 'prom-client';
import { configureLimits, loadBuiltIns } from '../models/index.js';
import { healthService } from './api/handlers/health.js';
import { contractServices } from './api/handlers/services.js';
import type { Protocol } from './api/policy/call-metrics.js';
import { CallPolicy } from './api/policy/call-policy.js';
import { openAuthorizer } from './api/security/tokens.js';
import type { Service } from './api/service.js';
import { startJobs } from './jobs/index.js';
import type { ServerContext } from './process/context.js';
import { loadPlugins } from './process/plugins.js';
import { startSpoolSweeper } from './process/spool.js';
import { type Serving, startServing } from './serving/serving.js';
import { limitsOf, type Settings } from './settings/table.js';
import { openStore } from './store/store.js';
import { registerGpuMetrics } from './telemetry/gpu.js';
import { createLogger, type Logger } from './telemetry/log.js';
import { registerProcessMetrics } from './telemetry/process-metrics.js';
import { listen } from './transport/address.js';
import { warnOfExposure } from './transport/exposure.js';
import { type Fronts, startFronts } from './transport/fronts/supervisor.js';
import { createGrpcServer, type GrpcServer } from './transport/grpc/grpc-server.js';
import type { HttpServer } from './transport/http/http-server.js';
import { RouteTable } from './transport/http/route.js';
import { openTls, type Tls } from './transport/tls.js';

/**
 * - `main` is the process that the user started. With several fronts it hands them its connections.
 * - `front` answers calls only.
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
  /** The probes answer while the server starts, and the API joins them when its services are up. */
  private readonly routes = new RouteTable();
  private readonly draining = new AbortController();
  private policy?: CallPolicy;
  private grpc?: GrpcServer;
  private http?: HttpServer;
  private fronts?: Fronts;
  private readonly listener: Server;
  private closing?: Promise<void>;

  constructor(
    private readonly settings: Settings,
    private readonly kind: ProcessKind,
    /** For a front: the metrics of all processes. */
    private readonly scrapeAll?: () => Promise<string>,
  ) {
    this.log = createLogger(settings.logLevel);
    this.listener = this.listenerFor('grpc');
  }

  /** If a part fails to start, those before it are closed. */
  async start(): Promise<void> {
    try {
      await this.startParts();
    } catch (error) {
      await (this.fronts ?? this.grpc)?.close(Date.now());
      await this.closeParts();
      throw error;
    }
  }

  accept(socket: Socket, protocol: Protocol): void {
    if (this.listener.listening && this.fronts?.accept(socket, protocol, this.port)) return;
    const server = this[protocol];
    if (server) server.accept(socket);
    else socket.destroy();
  }

  close(): Promise<void> {
    this.closing ??= this.drain();
    return this.closing;
  }

  private get delegates(): boolean {
    return this.kind === 'main' && this.settings.processes > 1;
  }

  private listenerFor(protocol: Protocol): Server {
    // A connection that goes on to a front must not be read from here.
    return createServer({ pauseOnConnect: this.delegates }, (socket) => this.accept(socket, protocol));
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
    const endpoint = settings.otlpEndpoint;
    const tracing = endpoint
      ? this.keep((await import('./telemetry/tracing.js')).startTracing(endpoint, settings.traceRatio))
      : undefined;
    const policy = new CallPolicy(authorizer, log, metrics, tracing);
    this.policy = policy;
    if (kind !== 'embedded') await this.startHttp(policy, tls);

    const context: ServerContext = { store: this.keep(await openStore(settings)), log, metrics, limits };
    if (kind !== 'front') this.keep(await startSpoolSweeper(context.store, log));
    const preload = this.delegates || settings.role === 'worker' ? [] : settings.preload;
    const serving = this.keep(await startServing(context, { ...settings, preload }));
    const runs = kind === 'embedded' ? 'own' : kind === 'front' || settings.role === 'api' ? 'none' : 'all';
    const serve = (model: string): Promise<void> => serving.router.refresh(model);
    const checkInStore = (model: string): void => serving.catalog.checkWritable(model);
    const jobs = this.keep(await startJobs(context, { ...settings, runs, serve, checkInStore }));
    if (this.delegates) this.fronts = await startFronts(settings, log, metrics);
    else
      await this.startApi(
        settings.role === 'worker' ? [] : contractServices(context, serving, jobs),
        serving,
        policy,
        tls,
      );
    if (kind !== 'front') this.port = await listen(this.listener, settings.host, settings.port, '--port');
  }

  private async startHttp(policy: CallPolicy, tls: Tls | undefined): Promise<void> {
    const { settings, kind, metrics, routes } = this;
    const { createHttpServer } = await import('./transport/http/http-server.js');
    const { probeRoutes } = await import('./transport/http/probes.js');
    const scrape = this.scrapeAll ?? ((): Promise<string> => this.fronts?.scrape() ?? metrics.metrics());
    const isReady = (): boolean => (kind === 'front' || this.listener.listening) && !this.draining.signal.aborted;
    routes.add(probeRoutes(scrape, isReady));
    this.http = this.keep(createHttpServer(routes, { ...settings, policy, tls }));
    if (kind === 'front') return;
    registerGpuMetrics(metrics);
    this.httpPort = await listen(this.keep(this.listenerFor('http')), settings.host, settings.httpPort, '--http-port');
  }

  private async startApi(
    contract: Service[],
    serving: Serving,
    policy: CallPolicy,
    tls: Tls | undefined,
  ): Promise<void> {
    const { settings, kind, log, routes, draining } = this;
    const services = [...contract];
    if (settings.role !== 'worker' && kind !== 'embedded') {
      const [{ inferenceService }, { plainService }, { apiRoutes }, { assetRoutes }] = await Promise.all([
        import('./api/handlers/inference-service.js'),
        import('./api/handlers/plain-service.js'),
        import('./transport/http/api-routes.js'),
        import('./dashboard/assets.js'),
      ]);
      const inference = inferenceService(serving, log, draining.signal);
      services.push(inference);
      routes.add([
        ...apiRoutes({ contract, inference, plain: plainService(serving) }, policy),
        ...assetRoutes(() => this.port),
      ]);
    }
    routes.isComplete = true;
    services.push(healthService(services, draining.signal));
    if (kind !== 'embedded')
      services.push(...(await import('./api/handlers/reflection.js')).reflectionServices([...services]));
    this.grpc = createGrpcServer(services, { ...settings, policy, tls, keepalive: kind !== 'embedded' });
  }

  private async drain(): Promise<void> {
    const { drainSeconds, drainDelaySeconds } = this.settings;
    const deadline = Date.now() + drainSeconds * 1000;
    this.draining.abort();
    // Fronts keep the delay themselves, and answer health checks during it.
    const frontsClosed = this.fronts?.close(deadline);
    if (drainDelaySeconds > 0) await sleep(Math.min(drainDelaySeconds, drainSeconds) * 1000);
    this.listener.close();
    await Promise.all([frontsClosed, this.policy?.drain(deadline), this.grpc?.close(deadline)]);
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

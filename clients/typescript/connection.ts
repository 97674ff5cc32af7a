import { setTimeout as sleep } from 'node:timers/promises';
import * as grpc from '@grpc/grpc-js';
import type protobuf from 'protobufjs';
import { loadContract, MARKED_END_HEADER, serviceDefinition } from '../../proto/contract.js';
import { fromWire, toWire } from '../../proto/plain.js';

export interface ConnectOptions {
  /** A bearer token. */
  token?: string;
  /** `true` trusts the system's authorities. `cert` and `key` are for mutual TLS. All are PEM. */
  tls?: boolean | { ca?: string | Buffer; cert?: string | Buffer; key?: string | Buffer };
  /** How long to keep trying while the server cannot be reached; 30 by default. */
  retrySeconds?: number;
  /** Compress requests, which makes the server compress its replies. */
  gzip?: boolean;
  /** Ping the server each minute, to find out when it has vanished; true by default. */
  keepalive?: boolean;
}

export interface CallOptions {
  /** Abandons the call. A job that it started goes on. */
  signal?: AbortSignal;
  timeoutSeconds?: number;
}

/** A call that ended with a gRPC status other than OK. */
export class FitserveClientError extends Error {
  override readonly name = 'FitserveClientError';
  /** The code's name, such as `INVALID_ARGUMENT`. */
  readonly status: string;

  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
    this.status = grpc.status[code];
  }
}

/** Such as `JobService.GetJob`. */
export type MethodName = `${string}Service.${string}`;

const FIRST_PAUSE_MS = 25;
const LONGEST_PAUSE_MS = 1_000;
const KEEPALIVE_MS = 60_000;
const GZIP = 2;

const CHANNEL_OPTIONS: grpc.ChannelOptions = {
  'grpc.max_receive_message_length': -1,
  'grpc.service_config': JSON.stringify({ loadBalancingConfig: [{ round_robin: {} }] }),
  'grpc.initial_reconnect_backoff_ms': 100,
  'grpc.max_reconnect_backoff_ms': 2_000,
  'grpc.use_local_subchannel_pool': 1,
  'grpc.enable_channelz': 0,
  // Retries are made a level up, where they can resume instead of starting again.
  'grpc.enable_retries': 0,
};

function channelCredentials(tls: ConnectOptions['tls']): grpc.ChannelCredentials {
  if (!tls) return grpc.credentials.createInsecure();
  const [ca, key, cert] = (tls === true ? [] : [tls.ca, tls.key, tls.cert]).map((pem) =>
    pem ? Buffer.from(pem) : null,
  );
  return grpc.credentials.createSsl(ca, key, cert);
}

function clientError(error: unknown): unknown {
  const { code, details } = error as Partial<grpc.ServiceError>;
  return typeof code === 'number' && details !== undefined ? new FitserveClientError(code, details) : error;
}

function isDroppedConnection(error: unknown): boolean {
  if (!(error instanceof FitserveClientError)) return false;
  // A server that dies or sheds a connection mid-call shows up as a reset stream, not as UNAVAILABLE.
  return error.code === grpc.status.UNAVAILABLE || /^(Received RST_STREAM|Call cancelled$)/.test(error.message);
}

/** Paces the attempts at one call. */
class Retrier {
  private pause = FIRST_PAUSE_MS;
  private failingSince?: number;

  constructor(
    private readonly seconds: number,
    private readonly signal?: AbortSignal,
  ) {}

  progressed(): void {
    this.pause = FIRST_PAUSE_MS;
    this.failingSince = undefined;
  }

  /** Waits for the next attempt, or throws `error` if there should be none. */
  async after(error: unknown): Promise<void> {
    this.signal?.throwIfAborted();
    this.failingSince ??= Date.now();
    if (!isDroppedConnection(error) || Date.now() - this.failingSince >= this.seconds * 1000) throw error;
    await sleep(this.pause * (0.5 + Math.random()), undefined, { signal: this.signal });
    this.pause = Math.min(2 * this.pause, LONGEST_PAUSE_MS);
  }
}

interface Method {
  path: string;
  isUpload: boolean;
  serialize(request: object): Buffer;
  deserialize(bytes: Buffer): object;
}

function findMethod(name: MethodName): Method {
  const [service, method] = name.split('.');
  const { path, requestStream, responseStream, requestSerialize, responseDeserialize } =
    serviceDefinition(service)[method];
  const reflected = loadContract().root.lookupService(`fitserve.v1.${service}`).methods[method];
  return {
    path,
    isUpload: requestStream && !responseStream,
    serialize: (request) => requestSerialize(toWire(reflected.resolvedRequestType as protobuf.Type, request)),
    deserialize: (bytes) => fromWire(reflected.resolvedResponseType as protobuf.Type, responseDeserialize(bytes)),
  };
}

/** One channel, on which any method is called by name with plain messages. */
export class Connection {
  private readonly client: grpc.Client;
  private readonly metadata = new grpc.Metadata();
  private readonly methods = new Map<MethodName, Method>();

  constructor(
    private readonly address: string,
    private readonly options: ConnectOptions = {},
  ) {
    const compression = options.gzip ? { 'grpc.default_compression_algorithm': GZIP } : {};
    const pings = options.keepalive === false ? {} : { 'grpc.keepalive_time_ms': KEEPALIVE_MS };
    const channel = { ...CHANNEL_OPTIONS, ...compression, ...pings };
    this.client = new grpc.Client(address, channelCredentials(options.tls), channel);
    if (options.token) this.metadata.set('authorization', `Bearer ${options.token}`);
  }

  close(): void {
    this.client.close();
  }

  /** Waits for a first connection. */
  ready(seconds: number): Promise<void> {
    return new Promise((resolve, reject) => {
      this.client.waitForReady(Date.now() + seconds * 1000, (error) => {
        const advice = 'check that a server is listening there, and that both sides agree on TLS';
        if (error) reject(new FitserveClientError(grpc.status.UNAVAILABLE, `cannot reach ${this.address}: ${advice}`));
        else resolve();
      });
    });
  }

  retrier({ signal, timeoutSeconds = Infinity }: CallOptions): Retrier {
    return new Retrier(Math.min(this.options.retrySeconds ?? 30, timeoutSeconds), signal);
  }

  /** Repeats `attempt` while the server cannot be reached. */
  async retrying<Reply>(options: CallOptions, attempt: () => Promise<Reply>): Promise<Reply> {
    const retrier = this.retrier(options);
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        await retrier.after(error);
      }
    }
  }

  /** A unary call, repeated while the server cannot be reached. */
  call<Reply>(name: MethodName, request: object, options: CallOptions = {}): Promise<Reply> {
    const { path, serialize, deserialize } = this.method(name);
    const settings = this.callSettings(options);
    const { signal } = options;
    return this.retrying(options, () => {
      return new Promise<Reply>((resolve, reject) => {
        signal?.throwIfAborted();
        const cancel = (): void => call.cancel();
        const call = this.client.makeUnaryRequest(
          path,
          serialize,
          deserialize,
          request,
          ...settings,
          (error, reply) => {
            signal?.removeEventListener('abort', cancel);
            if (error) reject(clientError(error));
            else resolve(reply as Reply);
          },
        );
        signal?.addEventListener('abort', cancel);
      });
    });
  }

  /** Gathers `field` from every page of a list call. */
  async listAll<Item>(name: MethodName, field: string, filter: object, options?: CallOptions): Promise<Item[]> {
    type Page = Record<string, Item[]> & { nextPageToken: string };
    const items: Item[] = [];
    let pageToken = '';
    do {
      const page = await this.call<Page>(name, { ...filter, pageToken }, options);
      items.push(...page[field]);
      pageToken = page.nextPageToken;
    } while (pageToken);
    return items;
  }

  /** One attempt at any kind of streaming call. Requests are pulled only as fast as the server takes them. */
  async *stream<Reply>(
    name: MethodName,
    requests: Iterable<object> | AsyncIterable<object>,
    options: CallOptions = {},
  ): AsyncGenerator<Reply> {
    options.signal?.throwIfAborted();
    const { path, isUpload, serialize, deserialize } = this.method(name);
    const [shared, settings] = this.callSettings(options);
    const metadata = shared.clone();
    if (isUpload) metadata.set(MARKED_END_HEADER, '1');
    const call = this.client.makeBidiStreamRequest(path, serialize, deserialize, metadata, settings);
    const cancel = (): void => call.cancel();
    options.signal?.addEventListener('abort', cancel);
    const ended = new Promise<grpc.StatusObject>((resolve) => call.on('status', resolve));
    let sendFailure: unknown;
    send(call, isUpload ? withEndMark(requests) : requests, ended).catch((error) => {
      sendFailure = error;
      cancel();
    });
    try {
      yield* receive<Reply>(call);
      const { code, details } = await ended;
      options.signal?.throwIfAborted();
      if (code !== grpc.status.OK) throw sendFailure ?? new FitserveClientError(code, details);
    } finally {
      options.signal?.removeEventListener('abort', cancel);
      cancel();
    }
  }

  private method(name: MethodName): Method {
    const method = this.methods.get(name) ?? findMethod(name);
    this.methods.set(name, method);
    return method;
  }

  private callSettings({ timeoutSeconds }: CallOptions): [grpc.Metadata, grpc.CallOptions] {
    return [this.metadata, timeoutSeconds === undefined ? {} : { deadline: Date.now() + timeoutSeconds * 1000 }];
  }
}

type Duplex = grpc.ClientDuplexStream<object, object>;

async function* withEndMark(requests: Iterable<object> | AsyncIterable<object>): AsyncGenerator<object> {
  yield* requests;
  yield {};
}

async function send(
  call: Duplex,
  requests: Iterable<object> | AsyncIterable<object>,
  ended: Promise<unknown>,
): Promise<void> {
  let open = true;
  let wake = (): void => {};
  call.on('drain', () => wake());
  void ended.then(() => {
    open = false;
    wake();
  });
  for await (const request of requests) {
    if (open && !call.write(request)) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
    if (!open) return;
  }
  call.end();
}

/** Unlike the stream's own iterator, this hands over every reply that came before a failure. */
async function* receive<Reply>(call: Duplex): AsyncGenerator<Reply> {
  let open = true;
  let wake = (): void => {};
  call.on('error', () => {});
  call.on('readable', () => wake());
  call.on('end', () => {
    open = false;
    wake();
  });
  while (open) {
    const reply = call.read();
    if (reply !== null) yield reply as Reply;
    else {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
  }
}

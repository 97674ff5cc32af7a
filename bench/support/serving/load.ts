// Load generators that send one prepared request again and again, so that the client costs next to nothing.
import { once } from 'node:events';
import { readFile, rm, writeFile } from 'node:fs/promises';
import { type ClientHttp2Session, type ClientHttp2Stream, connect } from 'node:http2';
import { join } from 'node:path';
import { run } from '../process.js';
import { percentile } from '../statistics.js';
import type { Bench } from '../suite.js';

const PREFIX_BYTES = 5;
const CALL_TIMEOUT_MS = 20_000;

export interface Rpc {
  path: string;
  /** The message with its gRPC prefix. */
  frame: Buffer;
}

export interface Load {
  perSecond: number;
  p50Ms: number;
  p99Ms: number;
  slowestMs: number;
}

export function rpcOf(path: string, message: Uint8Array): Rpc {
  const frame = Buffer.concat([Buffer.alloc(PREFIX_BYTES), message]);
  frame.writeUInt32BE(message.length, 1);
  return { path, frame };
}

function open(address: string, path: string): [ClientHttp2Session, ClientHttp2Stream] {
  const session = connect(`http://${address}`).on('error', () => {});
  const headers = { ':method': 'POST', ':path': path, 'content-type': 'application/grpc', te: 'trailers' };
  return [session, session.request(headers)];
}

/** Resolves to the reply's message, and rejects on any status but OK. */
export async function callOnce(address: string, { path, frame }: Rpc): Promise<Buffer> {
  const [session, stream] = open(address, path);
  try {
    stream.setTimeout(CALL_TIMEOUT_MS, () => stream.destroy(new Error(`${path}: no answer`)));
    let status: Record<string, unknown> = {};
    for (const event of ['response', 'trailers']) stream.on(event, (headers) => (status = headers));
    const reply = Buffer.concat(await stream.end(frame).toArray());
    if (status['grpc-status'] !== '0') throw new Error(`${path}: ${status['grpc-message']}`);
    return reply.subarray(PREFIX_BYTES);
  } finally {
    session.destroy();
  }
}

function loadOf(milliseconds: number[], seconds: number): Load {
  const [p50Ms, p99Ms, slowestMs] = [0.5, 0.99, 1].map((share) => percentile(milliseconds, share));
  return { perSecond: milliseconds.length / seconds, p50Ms, p99Ms, slowestMs };
}

export function reportLoad(bench: Bench, name: string, { perSecond, p50Ms, p99Ms }: Load): void {
  bench.figure(`${name}: a second`, perSecond);
  bench.figure(`${name}: p50 ms`, p50Ms);
  bench.figure(`${name}: p99 ms`, p99Ms);
}

export interface LoadPlan {
  inFlight: number;
  seconds: number;
  warmUpSeconds: number;
  scratch: string;
  /** Keep the client to the second core. */
  pinned?: boolean;
}

export interface Post {
  path: string;
  headers: Record<string, string>;
  body: Buffer;
}

/** Gives what h2load printed, and each request's start, status and microseconds. */
async function h2load(address: string, post: Post, flags: string[], plan: LoadPlan): Promise<[string, string[][]]> {
  const [body, log] = ['request.bin', 'h2load.log'].map((name) => join(plan.scratch, name));
  await writeFile(body, post.body);
  await rm(log, { force: true });
  const [program, ...args] = [
    ...(plan.pinned ? ['taskset', '-c', '1'] : []),
    ...['h2load', ...flags, '-d', body, '--log-file', log],
    ...['-D', `${plan.seconds * 1000}ms`, '--warm-up-time', `${plan.warmUpSeconds * 1000}ms`],
    ...Object.entries(post.headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]),
    `http://${address}${post.path}`,
  ];
  const { stdout } = await run(program, args);
  const lines = (await readFile(log, 'utf8')).trim().split('\n');
  return [stdout, lines.map((line) => line.split('\t'))];
}

const millisecondsOf = (rows: string[][]): number[] => rows.map((row) => Number(row[2]) / 1000);

/** Unary calls from h2load. A gRPC error is HTTP 200 too, so the replies' bytes are counted. */
export async function unaryLoad(address: string, rpc: Rpc, plan: LoadPlan): Promise<Load> {
  const replyBytes = PREFIX_BYTES + (await callOnce(address, rpc)).length;
  const post = { path: rpc.path, body: rpc.frame, headers: { 'content-type': 'application/grpc', te: 'trailers' } };
  const [stdout, rows] = await h2load(address, post, ['-c', '1', '-m', String(plan.inFlight)], plan);
  const answered = Number(/\((\d+)\) data/.exec(stdout)?.[1]) / replyBytes;
  if (!(answered >= rows.length - plan.inFlight)) throw new Error(`${answered} of ${rows.length} calls were answered`);
  return loadOf(millisecondsOf(rows), plan.seconds);
}

export async function postOnce(address: string, { path, headers, body }: Post): Promise<Buffer> {
  const reply = await fetch(`http://${address}${path}`, { method: 'POST', headers, body: new Uint8Array(body) });
  if (!reply.ok) throw new Error(`${path}: ${await reply.text()}`);
  return Buffer.from(await reply.arrayBuffer());
}

/** HTTP/1.1 requests, with a connection for each one in flight. */
export async function httpLoad(address: string, post: Post, plan: LoadPlan): Promise<Load> {
  await postOnce(address, post);
  const [stdout, rows] = await h2load(address, post, ['--h1', '-c', String(plan.inFlight)], plan);
  if (!/ 0 3xx, 0 4xx, 0 5xx/.test(stdout)) throw new Error(`requests failed:\n${stdout}`);
  return loadOf(millisecondsOf(rows), plan.seconds);
}

/** Sends a request `count` times on a stream, and reads nothing. Returns the function that hangs up. */
export function unreadStream(address: string, { path, frame }: Rpc, count: number): () => void {
  const [session, stream] = open(address, path);
  stream.on('error', () => {}).write(Buffer.concat(new Array(count).fill(frame)));
  return () => session.destroy();
}

/**
 * Keeps `inFlight` copies of a request on one stream until `keepGoing` says no. Each reply must be `replyBytes` long,
 * as an answer is and an error is not.
 */
export async function streamLoad(
  address: string,
  { path, frame }: Rpc,
  plan: { inFlight: number; replyBytes: number; keepGoing(answered: number, seconds: number): boolean },
): Promise<Load> {
  const [session, stream] = open(address, path);
  const many = Buffer.concat(new Array(plan.inFlight).fill(frame));
  const sendTimes = new Float64Array(plan.inFlight);
  const milliseconds: number[] = [];
  const start = performance.now();
  let sent = 0;
  let pending: Buffer = Buffer.alloc(0);
  const send = (now: number): void => {
    const count = plan.inFlight - (sent - milliseconds.length);
    for (let i = 0; i < count; i++) sendTimes[sent++ % plan.inFlight] = now;
    if (count > 0) stream.write(many.subarray(0, count * frame.length));
  };
  stream.on('data', (chunk: Buffer) => {
    const now = performance.now();
    pending = Buffer.concat([pending, chunk]);
    for (
      ;
      pending.length >= PREFIX_BYTES + plan.replyBytes;
      pending = pending.subarray(PREFIX_BYTES + plan.replyBytes)
    ) {
      if (pending.readUInt32BE(1) !== plan.replyBytes) stream.destroy(new Error(`a request failed: ${pending}`));
      milliseconds.push(now - sendTimes[milliseconds.length % plan.inFlight]);
    }
    if (!stream.writable) return;
    if (plan.keepGoing(milliseconds.length, (now - start) / 1000)) send(now);
    else stream.end();
  });
  send(start);
  await once(stream, 'end').finally(() => session.destroy());
  if (milliseconds.length !== sent) throw new Error(`${milliseconds.length} of ${sent} requests were answered`);
  return loadOf(milliseconds, (performance.now() - start) / 1000);
}

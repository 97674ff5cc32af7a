// The page's only way to the server: its public HTTP API.
import type { Endpoint } from './snippets.js';

const TOKEN = 'fitserve-token';
/** Protobuf's JSON writes 64-bit integers as text. */
const LONG_FIELDS = new Set(['rowCount', 'sizeBytes', 'sequence', 'lastSequence', 'step']);

/** The server wants a token, or one with a stronger role. */
export class NeedsToken extends Error {}

export function setToken(token: string): void {
  sessionStorage.setItem(TOKEN, token.trim());
}

/** Where a program on the user's machine would reach the gRPC port. */
export async function grpcEndpoint(): Promise<Endpoint> {
  const port = Number(await (await fetch('assets/grpc-port')).text());
  const needsToken = sessionStorage.getItem(TOKEN) !== null;
  return { address: `${location.hostname}:${port}`, tls: location.protocol === 'https:', needsToken };
}

function parse<Reply>(text: string): Reply {
  return JSON.parse(text, (key, value) => {
    const isNumber = typeof value === 'string' && (LONG_FIELDS.has(key) ? /^\d+$/ : /^(NaN|-?Infinity)$/).test(value);
    return isNumber ? Number(value) : value;
  });
}

async function post(path: string, type: string, body: BodyInit, signal?: AbortSignal): Promise<Response> {
  const token = sessionStorage.getItem(TOKEN);
  const headers = { 'content-type': type, 'x-fitserve': '1', ...(token && { authorization: `Bearer ${token}` }) };
  const response = await fetch(path, { method: 'POST', headers, body, signal });
  if (response.ok) return response;
  const failure = await response.json().catch(() => ({}));
  const message = failure.message ?? failure.error?.message ?? failure.error ?? `HTTP status ${response.status}`;
  if (response.status !== 401 && response.status !== 403) throw new Error(message);
  throw new NeedsToken(token || response.status === 403 ? message : 'This server needs a token.');
}

function send(method: string, request: object, signal?: AbortSignal): Promise<Response> {
  const body = JSON.stringify(request, (_, value) => (Number.isNaN(value) ? 'NaN' : value));
  return post(`fitserve.v1.${method}`, 'application/json', body, signal);
}

/** Times arrive as ISO 8601 text. */
export async function call<Reply>(method: string, request: object = {}, signal?: AbortSignal): Promise<Reply> {
  return parse(await (await send(method, request, signal)).text());
}

export async function upload<Reply>(file: File, query: Record<string, string>): Promise<Reply> {
  return parse(
    await (await post(`v1/datasets?${new URLSearchParams(query)}`, 'application/octet-stream', file)).text(),
  );
}

/** Yields the replies that have arrived together, so that a long history is drawn once. */
export async function* stream<Reply>(method: string, request: object, signal: AbortSignal): AsyncGenerator<Reply[]> {
  const reader = (await send(method, request, signal)).body?.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = '';
  try {
    for (let next = await reader?.read(); next && !next.done; next = await reader?.read()) {
      const lines = (unfinished + next.value).split('\n');
      unfinished = lines.pop() ?? '';
      const replies = lines.map((line) => parse<Reply & { failure?: { message: string } }>(line));
      const failure = replies.at(-1)?.failure;
      yield failure ? replies.slice(0, -1) : replies;
      if (failure) throw new Error(failure.message);
    }
  } finally {
    await reader?.cancel().catch(() => {});
  }
}

/** Follows the pages of a list call, up to `most` items. */
export async function listAll<Item>(method: string, field: string, request: object = {}, most = 1000): Promise<Item[]> {
  const items: Item[] = [];
  let pageToken = '';
  do {
    const page = await call<Record<string, Item[]> & { nextPageToken: string }>(method, { ...request, pageToken });
    items.push(...page[field]);
    pageToken = page.nextPageToken;
  } while (pageToken && items.length < most);
  return items;
}

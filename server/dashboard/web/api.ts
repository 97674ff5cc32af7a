// The page's only way to the server: the contract's own methods, as JSON.
import type { Endpoint } from './snippets.js';

const TOKEN = 'fitserve-token';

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

async function post(path: string, body: BodyInit, signal?: AbortSignal): Promise<Response> {
  const token = sessionStorage.getItem(TOKEN);
  const headers = { 'x-fitserve': '1', ...(token && { authorization: `Bearer ${token}` }) };
  const response = await fetch(`api/${path}`, { method: 'POST', headers, body, signal });
  if (response.ok) return response;
  const message = (await response.text()).trim();
  if (response.status !== 401 && response.status !== 403) throw new Error(message);
  throw new NeedsToken(token || response.status === 403 ? message : 'This server needs a token.');
}

/** Times arrive as ISO 8601 text. */
export async function call<Reply>(method: string, request: object = {}, signal?: AbortSignal): Promise<Reply> {
  return (await post(method, JSON.stringify(request), signal)).json();
}

export async function upload<Reply>(file: File, header: object): Promise<Reply> {
  return (
    await post(`DatasetService/UploadDataset?${new URLSearchParams({ header: JSON.stringify(header) })}`, file)
  ).json();
}

/** Yields the replies that have arrived together, so that a long history is drawn once. */
export async function* stream<Reply>(method: string, request: object, signal: AbortSignal): AsyncGenerator<Reply[]> {
  const reader = (await post(method, JSON.stringify(request), signal)).body
    ?.pipeThrough(new TextDecoderStream())
    .getReader();
  let unfinished = '';
  try {
    for (let next = await reader?.read(); next && !next.done; next = await reader?.read()) {
      const lines = (unfinished + next.value).split('\n');
      unfinished = lines.pop() ?? '';
      const replies = lines.map((line) => JSON.parse(line));
      const failure = replies.at(-1)?.failure;
      yield failure ? replies.slice(0, -1) : replies;
      if (failure) throw new Error(failure);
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

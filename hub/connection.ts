// Requests to the model hub, set up by the variables that its own clients read.
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { Agent, EnvHttpProxyAgent, fetch as fetchThrough } from 'undici';
import { causeOf, HubError } from './errors.js';

const PUBLIC_HUB = 'https://huggingface.co';
/** A firewall that drops packets is found out after this long. */
const CONNECT_MS = 4000;
/** Of silence on an open connection, as in the hub's Python client. */
const USUAL_TIMEOUT_SECONDS = 10;

export interface Hub {
  endpoint: string;
  /** Resolves only to a successful response. */
  fetch: typeof fetch;
  close(): Promise<void>;
}

export function isOffline(): boolean {
  return /^(1|on|yes|true)$/i.test(process.env.HF_HUB_OFFLINE ?? '');
}

/** `hf auth login` leaves the token in a file. */
async function findToken(): Promise<string> {
  const { HF_TOKEN, HF_TOKEN_PATH, HF_HOME, XDG_CACHE_HOME } = process.env;
  const home = HF_HOME ?? join(XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'huggingface');
  return (HF_TOKEN || (await readFile(HF_TOKEN_PATH ?? join(home, 'token'), 'utf8').catch(() => ''))).trim();
}

function refusal({ status, headers }: Response, repository: string): HubError {
  const code = headers.get('x-error-code');
  if (code === 'GatedRepo' || status === 403) {
    const remedy = 'accept its terms on its page, and set HF_TOKEN to a token of that account';
    return new HubError('gated', `the repository ${repository} is gated: ${remedy}`);
  }
  if (code === 'RevisionNotFound' || code === 'EntryNotFound') {
    return new HubError('missing', `the repository ${repository} has no such revision or file; check what follows "@"`);
  }
  // The hub does not tell a stranger whether a private repository exists.
  if (status === 401 || status === 404) {
    const remedy = 'check its name, or set HF_TOKEN if it is private';
    return new HubError('missing', `the model hub has no repository ${repository}: ${remedy}`);
  }
  return new HubError('unreachable', `the model hub answers with status ${status}; try again later`);
}

/** `repository` is named in errors. */
export async function connectToHub(repository: string): Promise<Hub> {
  const endpoint = (process.env.HF_ENDPOINT || PUBLIC_HUB).replace(/\/+$/, '');
  if (!URL.canParse(endpoint)) throw new HubError('address', 'HF_ENDPOINT: must be a URL');
  const { origin } = new URL(endpoint);
  const token = await findToken();
  const silence = 1000 * (Number(process.env.HF_HUB_DOWNLOAD_TIMEOUT) || USUAL_TIMEOUT_SECONDS);
  const hasProxy = Object.entries(process.env).some(([name, value]) => value && /^https?_proxy$/i.test(name));
  const dispatcher = new (hasProxy ? EnvHttpProxyAgent : Agent)({
    connectTimeout: CONNECT_MS,
    headersTimeout: silence,
    bodyTimeout: silence,
  });
  return {
    endpoint,
    async fetch(url, init) {
      if (isOffline()) throw new HubError('unreachable', `${repository} is not cached, and HF_HUB_OFFLINE is set`);
      const headers = Object.fromEntries(new Headers(init?.headers).entries());
      if (token && new URL(String(url)).origin === origin) headers.authorization = `Bearer ${token}`;
      const response = (await fetchThrough(String(url), { headers, dispatcher }).catch((error) => {
        const remedy = 'check the network, HF_ENDPOINT and HTTPS_PROXY';
        throw new HubError(
          'unreachable',
          `the model hub at ${origin} cannot be reached (${causeOf(error)}): ${remedy}`,
        );
      })) as unknown as Response;
      if (response.ok) return response;
      await response.body?.cancel();
      throw refusal(response, repository);
    },
    close: () => dispatcher.destroy(),
  };
}

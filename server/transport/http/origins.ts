// Keeps web pages from acting through a user's browser, except the dashboard and those of --cors-origin.
import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { isIP } from 'node:net';
import { FitserveError, invalidInput, quote } from '../../../models/index.js';

const ANY = '*';
const EXPOSED_HEADERS = 'fitserve-model, fitserve-warnings, inference-header-content-length';
/** Chromium keeps a preflight's answer no longer. */
const PREFLIGHT_SECONDS = '7200';

function checkedOrigin(given: string, hasTokens: boolean): string {
  if (given === ANY) {
    if (hasTokens) return ANY;
    throw invalidInput('--cors-origin', '"*" needs --auth-file or --auth-token, or any web page could use the server');
  }
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (url && url.href === `${url.origin}/`) return url.origin;
  throw invalidInput('--cors-origin', `must be a scheme and a host, such as https://app.example; got ${quote(given)}`);
}

function isOwnPage({ origin, host, 'sec-fetch-site': site, 'x-fitserve': mark }: IncomingHttpHeaders): boolean {
  if (site !== undefined) return site === 'same-origin' || site === 'none';
  // A proxy may have changed `host`. Another origin cannot send the dashboard's header with no preflight.
  return mark !== undefined || origin?.split('://')[1] === host;
}

export class Origins {
  private readonly allowed: Set<string>;

  constructor(
    origins: string[],
    private readonly hasTokens: boolean,
  ) {
    this.allowed = new Set(origins.map((origin) => checkedOrigin(origin, hasTokens)));
  }

  /** Adds the CORS headers for a listed origin. Returns true if that has answered a preflight. */
  grant({ method, headers }: IncomingMessage, response: ServerResponse): boolean {
    if (this.allowed.size === 0) return false;
    response.setHeader('vary', 'origin');
    if (!this.allows(headers.origin)) return false;
    response.setHeader('access-control-allow-origin', headers.origin);
    response.setHeader('access-control-expose-headers', EXPOSED_HEADERS);
    if (method !== 'OPTIONS') return false;
    response.writeHead(204, {
      'access-control-allow-methods': 'GET, POST',
      'access-control-allow-headers': headers['access-control-request-headers'] ?? '',
      'access-control-max-age': PREFLIGHT_SECONDS,
    });
    response.end();
    return true;
  }

  /** Programs send neither `origin` nor `sec-fetch-site`, and pass. */
  check(headers: IncomingHttpHeaders): void {
    const { origin, host = '' } = headers;
    if ((origin === undefined && headers['sec-fetch-site'] === undefined) || this.allows(origin)) return;
    const refusal = (message: string): FitserveError => new FitserveError('permission-denied', message);
    if (!isOwnPage(headers)) throw refusal('calls from other sites are refused; list the origin in --cors-origin');
    // A page that points its own name at this address (DNS rebinding) shares the origin, but never has a token.
    const name = host.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1');
    if (this.hasTokens || name === 'localhost' || isIP(name)) return;
    throw refusal('with no tokens set up, open the dashboard at localhost or at an IP address, or set --auth-token');
  }

  private allows(origin: string | undefined): origin is string {
    return origin !== undefined && (this.allowed.has(origin) || this.allowed.has(ANY));
  }
}

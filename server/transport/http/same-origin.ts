import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { FitserveError } from '../../../models/index.js';

function refusal(message: string): FitserveError {
  return new FitserveError('permission-denied', message);
}

/**
 * Keeps other web pages from acting through a user's browser. A page on another origin cannot send the header, since
 * no preflight is ever granted. One that points its own name at this address shares the origin, but never has a token,
 * so a server with no tokens answers only to names that nobody else can point.
 */
export function checkSameOrigin({ headers }: IncomingMessage, hasTokens: boolean): void {
  if (headers['x-fitserve'] === undefined) throw refusal('this call needs the header "x-fitserve"');
  const site = headers['sec-fetch-site'];
  if (site !== undefined && site !== 'same-origin') throw refusal('calls from other sites are refused');
  const name = (headers.host ?? '').replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1');
  if (hasTokens || name === 'localhost' || isIP(name)) return;
  throw refusal('with no tokens set up, open the dashboard at localhost or at an IP address, or set --auth-token');
}

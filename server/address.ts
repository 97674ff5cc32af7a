import { isIPv6 } from 'node:net';
import { FitserveError, messageOf } from '../models/errors.js';

export function addressOf(host: string, port: number): string {
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`;
}

export function cannotListen(flag: string, address: string, error: unknown): FitserveError {
  const cause = messageOf(error).includes('EADDRINUSE')
    ? `the port is in use; choose another ${flag}`
    : messageOf(error);
  return new FitserveError('failed-precondition', `cannot listen on ${address}: ${cause}`);
}

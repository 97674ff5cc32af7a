import { once } from 'node:events';
import { type AddressInfo, isIPv6, type Server } from 'node:net';
import { FitserveError, messageOf } from '../../models/index.js';
import { errorCode } from '../store/faults.js';

export function addressOf(host: string, port: number): string {
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Resolves to the port that was bound. `flag` names the port in errors. */
export async function listen(server: Server, host: string, port: number, flag: string): Promise<number> {
  await once(server.listen(port, host), 'listening').catch((error) => {
    const cause = errorCode(error) === 'EADDRINUSE' ? `the port is in use; choose another ${flag}` : messageOf(error);
    throw new FitserveError('failed-precondition', `cannot listen on ${addressOf(host, port)}: ${cause}`);
  });
  return (server.address() as AddressInfo).port;
}

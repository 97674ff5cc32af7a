import type { Authorizer } from '../api/security/tokens.js';
import type { Logger } from '../telemetry/log.js';
import type { Tls } from './tls.js';

function isLoopback(host: string): boolean {
  return /^(localhost|::1|\[::1\]|(::ffff:)?127(\.\d{1,3}){3})$/i.test(host);
}

/** Says so when the settings leave the server open to the network. */
export function warnOfExposure(
  host: string,
  authorizer: Pick<Authorizer, 'enabled'>,
  tls: Tls | undefined,
  log: Logger,
): void {
  if (isLoopback(host)) return;
  if (!authorizer.enabled && !tls?.mutual) {
    log.warn(
      { host },
      'NO AUTHENTICATION: anyone who can reach this port can train, read, replace and delete models and data. ' +
        'Set --auth-file or --tls-client-ca, or listen on 127.0.0.1.',
    );
  } else if (!tls) {
    log.warn({ host }, 'tokens cross the network unencrypted. Set --tls-cert and --tls-key, or put TLS in front.');
  }
}

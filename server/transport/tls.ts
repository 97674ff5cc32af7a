import { X509Certificate } from 'node:crypto';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { invalidInput, messageOf } from '../../models/index.js';
import { watchFiles } from '../api/security/watch-files.js';
import type { Logger } from '../telemetry/log.js';

export interface TlsSettings {
  tlsCert?: string;
  tlsKey?: string;
  tlsClientCa?: string;
}

/** The server's certificate, which follows its files. Connections that are open keep the one they began with. */
export interface Tls {
  /** Whether clients must show a certificate. */
  readonly mutual: boolean;
  /** Calls `listener` at once, and after each reload. */
  follow(listener: (options: SecureContextOptions) => void): void;
  close(): void;
}

function checkedOptions([cert, key, ca]: Buffer[]): SecureContextOptions {
  try {
    // Node ignores an authority that it cannot read, which would lock every client out with no word of why.
    if (ca) new X509Certificate(ca);
  } catch {
    throw invalidInput('--tls-client-ca', 'must hold certificates in PEM form');
  }
  try {
    const options = { cert, key, ca, minVersion: 'TLSv1.2' } as const;
    new X509Certificate(cert);
    createSecureContext(options);
    return options;
  } catch (error) {
    throw invalidInput('--tls-cert', `must be a PEM certificate that matches --tls-key: ${messageOf(error)}`);
  }
}

export async function openTls({ tlsCert, tlsKey, tlsClientCa }: TlsSettings, log: Logger): Promise<Tls | undefined> {
  if ([tlsCert, tlsKey, tlsClientCa].every((path) => path === undefined)) return undefined;
  if (!tlsCert || !tlsKey) throw invalidInput(tlsCert ? '--tls-key' : '--tls-cert', 'must be set too for TLS');
  const files = [
    { flag: '--tls-cert', path: tlsCert },
    { flag: '--tls-key', path: tlsKey },
  ];
  const mutual = tlsClientCa !== undefined;
  if (mutual) files.push({ flag: '--tls-client-ca', path: tlsClientCa });
  const listeners: ((options: SecureContextOptions) => void)[] = [];
  let current: SecureContextOptions = {};
  const close = await watchFiles(files, log, (contents) => {
    current = checkedOptions(contents);
    for (const listener of listeners) listener(current);
  });
  return {
    mutual,
    close,
    follow(listener) {
      listeners.push(listener);
      listener(current);
    },
  };
}

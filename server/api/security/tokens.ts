import { FitserveError, invalidInput, listChoices } from '../../../models/index.js';
import { digestOf } from '../../store/names.js';
import type { Logger } from '../../telemetry/log.js';
import { type Access, allows, ROLES, type Role } from './roles.js';
import { watchFiles } from './watch-files.js';

const ENTRY = /^(\w+):([\x21-\x7e]+)$/;
const BEARER = /^bearer +(\S+) *$/i;

/** Keyed by digest, so that the time of a look-up says nothing about a token. Errors never show the entry. */
function parseEntry(entry: string, field: string): [string, Role] {
  const [, name, token] = ENTRY.exec(entry) ?? [];
  const role = ROLES.find((candidate) => candidate === name);
  if (role) return [digestOf(token), role];
  throw invalidInput(field, `must be ROLE:TOKEN, in ASCII with no spaces; valid roles: ${listChoices(ROLES)}`);
}

function parseFile(content: Buffer): [string, Role][] {
  return content
    .toString()
    .split('\n')
    .map((line) => line.trim())
    .flatMap((line, index) =>
      line === '' || line.startsWith('#') ? [] : [parseEntry(line, `--auth-file, line ${index + 1}`)],
    );
}

/** Decides who may call what, for gRPC and HTTP alike. */
export interface Authorizer {
  /** False when no tokens are set up, and so everyone may do everything. */
  readonly enabled: boolean;
  /** Throws unless the value of the `authorization` header gives this access. */
  check(access: Access, authorization: string | undefined): void;
  close(): void;
}

export async function openAuthorizer(
  settings: { authToken: string[]; authFile?: string },
  log: Logger,
): Promise<Authorizer> {
  const fixed = settings.authToken.map((entry) => parseEntry(entry, '--auth-token'));
  let roles = new Map(fixed);
  let close = (): void => {};
  if (settings.authFile !== undefined) {
    close = await watchFiles([{ flag: '--auth-file', path: settings.authFile }], log, ([content]) => {
      roles = new Map([...fixed, ...parseFile(content)]);
    });
  }
  // A token file that is empty lets nobody in.
  const enabled = fixed.length > 0 || settings.authFile !== undefined;
  return {
    enabled,
    close,
    check(access, authorization) {
      if (!enabled || access === 'public') return;
      const token = BEARER.exec(authorization ?? '')?.[1];
      if (!token) {
        throw new FitserveError('unauthenticated', 'this server needs the header "authorization: Bearer TOKEN"');
      }
      const role = roles.get(digestOf(token));
      if (!role) throw new FitserveError('unauthenticated', 'this server does not know the token');
      if (!allows(role, access)) {
        throw new FitserveError('permission-denied', `this needs the ${access} role, and the token has ${role}`);
      }
    },
  };
}

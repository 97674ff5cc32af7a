import { status } from '@grpc/grpc-js';
import { type ErrorKind, FitserveError } from '../../models/index.js';
import type { Logger } from '../telemetry/log.js';

const CODES: Record<ErrorKind, status> = {
  'invalid-input': status.INVALID_ARGUMENT,
  'not-found': status.NOT_FOUND,
  'already-exists': status.ALREADY_EXISTS,
  'failed-precondition': status.FAILED_PRECONDITION,
  'limit-exceeded': status.RESOURCE_EXHAUSTED,
  unsupported: status.UNIMPLEMENTED,
  unavailable: status.UNAVAILABLE,
  'corrupt-data': status.DATA_LOSS,
  cancelled: status.CANCELLED,
  'deadline-exceeded': status.DEADLINE_EXCEEDED,
  unauthenticated: status.UNAUTHENTICATED,
  'permission-denied': status.PERMISSION_DENIED,
  internal: status.INTERNAL,
};

/** The message travels percent-encoded in a trailer, and clients drop trailers of more than 8 KiB. */
const LONGEST_DETAILS_BYTES = 2400;

export interface Status {
  code: status;
  details: string;
}

export function statusCodeOf(kind: ErrorKind): status {
  return CODES[kind];
}

function fitForTrailer(message: string): string {
  // The round trip also replaces lone surrogates, which cannot be percent-encoded.
  const bytes = Buffer.from(message);
  return bytes.length > LONGEST_DETAILS_BYTES ? `${bytes.toString('utf8', 0, LONGEST_DETAILS_BYTES)}…` : String(bytes);
}

/** The one place where errors become statuses. The text of an unexpected error goes to the log, not to the caller. */
export function statusOf(error: unknown, log: Logger): Status {
  if (!(error instanceof FitserveError) || (error.kind === 'internal' && error.cause)) {
    // One that comes from a worker has the worker's stack as its cause.
    log.error({ err: error, cause: (error as Error | undefined)?.cause }, 'unexpected error');
    return { code: status.INTERNAL, details: "internal error; the server's log has the cause" };
  }
  return { code: CODES[error.kind], details: fitForTrailer(error.message) };
}

import { FitserveError, messageOf } from '../../models/index.js';

/** The storage failed, through no fault of the request: the same call may work later. */
export class StorageFault extends FitserveError {}

export function errorCode(error: unknown): string {
  return typeof error === 'object' && error !== null && 'code' in error ? String(error.code) : '';
}

/** Restates what a disk or SQLite reports as what the user can do about it. Other errors pass unchanged. */
export function storageFault(error: unknown, place: string): unknown {
  if (error instanceof FitserveError) return error;
  // libsql leaves the code out of some errors.
  const report = `${errorCode(error)} ${messageOf(error)}`;
  const fault = (kind: FitserveError['kind'], problem: string): FitserveError =>
    new StorageFault(kind, `${place} ${problem}`, { cause: error });
  if (/ENOSPC|EDQUOT|EFBIG|SQLITE_FULL|SQLITE_IOERR_SHMSIZE|disk is full/.test(report)) {
    return fault('limit-exceeded', 'cannot be written: the disk is full; free some space and try again');
  }
  if (/EROFS|EACCES|EPERM|SQLITE_READONLY|SQLITE_CANTOPEN|readonly database|Unable to open/.test(report)) {
    return fault('failed-precondition', 'is read-only, or this user has no permission for it');
  }
  if (/ENOTDIR|EEXIST/.test(report)) return fault('failed-precondition', 'cannot be made: a file is in its place');
  if (/SQLITE_BUSY|database is locked/.test(report)) return fault('unavailable', 'is locked by another program');
  if (/SQLITE_CORRUPT|SQLITE_NOTADB|malformed|not a database/.test(report)) {
    return fault('corrupt-data', 'is damaged; restore it from a backup');
  }
  if (/\bEIO\b|SQLITE_IOERR|disk I\/O/.test(report)) return fault('unavailable', 'cannot be used: the disk failed');
  return error;
}

export function isFault(error: unknown, kind: FitserveError['kind']): boolean {
  return error instanceof FitserveError && error.kind === kind;
}

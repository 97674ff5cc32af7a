import type { DownloadProgress } from '../../../hub/cache.js';
import { notify } from './output.js';

const REPORT_MS = 2000;

export const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(1);

/** A line on standard error at the start, every few seconds, and at the end. */
export function downloadProgress(what: string): DownloadProgress {
  let dueTime = 0;
  return (done, total) => {
    if (Date.now() < dueTime && done < total) return;
    dueTime = Date.now() + REPORT_MS;
    notify(`downloading ${what}: ${megabytes(done)} of ${megabytes(total)} MB`);
  };
}

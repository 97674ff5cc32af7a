import { readFile } from 'node:fs/promises';
import { invalidInput, messageOf, quote } from '../../../models/index.js';
import type { Logger } from '../../telemetry/log.js';

const POLL_MS = 1000;

export interface WatchedFile {
  /** Names the file in errors. */
  flag: string;
  path: string;
}

function readAll(files: WatchedFile[]): Promise<Buffer[]> {
  const read = ({ flag, path }: WatchedFile): Promise<Buffer> =>
    readFile(path).catch((error: NodeJS.ErrnoException) => {
      throw invalidInput(flag, `cannot read ${quote(path)}: ${error.code}`);
    });
  return Promise.all(files.map(read));
}

/**
 * Hands the files' contents to `apply` now and whenever they change. The first failure is thrown; a later one is
 * logged, and what was applied before stays. Polling also sees the symbolic links that Kubernetes swaps in a mounted
 * secret. Resolves to the function that stops watching.
 */
export async function watchFiles(
  files: WatchedFile[],
  log: Logger,
  apply: (contents: Buffer[]) => void,
): Promise<() => void> {
  let applied = await readAll(files);
  apply(applied);
  let lastProblem = '';
  const paths = files.map(({ path }) => path);
  const poll = async (): Promise<void> => {
    try {
      const contents = await readAll(files);
      if (contents.every((content, index) => content.equals(applied[index]))) return;
      apply(contents);
      applied = contents;
      lastProblem = '';
      log.info({ paths }, 'reloaded');
    } catch (error) {
      if (messageOf(error) !== lastProblem) log.error({ paths, reason: messageOf(error) }, 'reload failed');
      lastProblem = messageOf(error);
    }
  };
  const timer = setInterval(poll, POLL_MS).unref();
  return () => clearInterval(timer);
}

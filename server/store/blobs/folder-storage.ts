import { randomBytes } from 'node:crypto';
import { mkdir, open, readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { errorCode, storageFault } from '../faults.js';
import type { BlobListing, BlobStorage, Chunks } from './blob-storage.js';

const LARGEST_READ = 2 ** 28;

async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

async function writeFile(path: string, chunks: Chunks, durable: boolean): Promise<void> {
  const file = await open(path, 'wx');
  try {
    for await (const chunk of chunks) await file.writeFile(chunk);
    if (durable) await file.datasync();
  } finally {
    await file.close();
  }
}

/** Writes beside `path` and renames, so that `path` is never half written. */
export async function writeAtomically(path: string, chunks: Chunks, durable: boolean): Promise<void> {
  const partial = `${path}.${randomBytes(6).toString('hex')}.partial`;
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(partial, chunks, durable);
    await rename(partial, path);
    if (durable) await syncFolder(dirname(path));
  } catch (error) {
    await rm(partial, { force: true }).catch(() => {});
    throw error;
  }
}

/** `fs.readFile` stops at 2 GiB. */
async function readLargeFile(path: string): Promise<Uint8Array> {
  const file = await open(path, 'r');
  try {
    const bytes = Buffer.allocUnsafeSlow((await file.stat()).size);
    let filled = 0;
    while (filled < bytes.length) {
      const { bytesRead } = await file.read(bytes, filled, Math.min(LARGEST_READ, bytes.length - filled), filled);
      if (bytesRead === 0) break;
      filled += bytesRead;
    }
    return bytes.subarray(0, filled);
  } finally {
    await file.close();
  }
}

async function unlessMissing<Result>(action: Promise<Result>): Promise<Result | undefined> {
  try {
    return await action;
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

function fail(error: unknown): never {
  throw storageFault(error, 'the artifacts folder');
}

export function folderStorage(root: string): BlobStorage {
  async function list(folder: string): Promise<BlobListing[]> {
    const found: BlobListing[][] = [];
    for (const name of (await unlessMissing(readdir(join(root, folder)))) ?? []) {
      const key = `${folder}/${name}`;
      const entry = await unlessMissing(stat(join(root, key)));
      if (entry?.isDirectory()) found.push(await list(key));
      else if (entry) found.push([{ key, sizeBytes: entry.size, modifyTime: entry.mtimeMs }]);
    }
    return found.flat();
  }
  return {
    write: (key, chunks, durable) => writeAtomically(join(root, key), chunks, durable).catch(fail),
    read: (key) => unlessMissing(readLargeFile(join(root, key))).catch(fail),
    has: (key) => unlessMissing(stat(join(root, key))).then(Boolean, fail),
    list: (folder) => list(folder).catch(fail),
    move: (from, to) => rename(join(root, from), join(root, to)).catch(fail),
    delete: (key) => rm(join(root, key), { force: true }).catch(fail),
    deleteFolder: (folder) => rm(join(root, folder), { recursive: true, force: true, maxRetries: 3 }).catch(fail),
  };
}

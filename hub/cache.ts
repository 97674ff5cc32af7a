// The cache that the hub's own clients keep: blobs by hash, and for each commit a folder of links to them.
import { copyFile, mkdir, readdir, readFile, rm, stat, symlink, writeFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { getHFHubCachePath, getRepoFolderName } from '@huggingface/hub';
import { connectToHub } from './connection.js';
import { downloadFile, type HubFile, hasContent } from './download.js';
import { causeOf, HubError } from './errors.js';
import { withLock } from './lock.js';

export const COMMIT = /^[0-9a-f]{40}$/;

/** Some files of a repository at one commit. */
export interface Snapshot {
  repository: string;
  commit: string;
  files: readonly HubFile[];
}

/** Called often, with the bytes of all the files. */
export type DownloadProgress = (done: number, total: number) => void;

/** Each file's path in the repository, and where it lies on this machine. */
export type LocalFiles = Map<string, string>;

const folderName = (repository: string): string => getRepoFolderName({ name: repository, type: 'model' });
const folderOf = (repository: string): string => join(getHFHubCachePath(), folderName(repository));

async function link(blob: string, pointer: string): Promise<void> {
  await mkdir(dirname(pointer), { recursive: true });
  await rm(pointer, { force: true });
  // Windows allows links only to some users.
  await symlink(relative(dirname(pointer), blob), pointer).catch(() => copyFile(blob, pointer));
}

async function lacking(files: readonly HubFile[], placeOf: (file: HubFile) => string): Promise<HubFile[]> {
  const present = await Promise.all(files.map((file) => hasContent(placeOf(file), file)));
  return files.filter((_, i) => !present[i]);
}

async function download({ repository, commit, files }: Snapshot, onProgress?: DownloadProgress): Promise<void> {
  const folder = folderOf(repository);
  const blobOf = ({ hash }: HubFile): string => join(folder, 'blobs', hash);
  const wanted = await lacking(files, blobOf);
  const total = wanted.reduce((sum, { size }) => sum + size, 0);
  const hub = await connectToHub(repository);
  const created = await mkdir(join(folder, 'blobs'), { recursive: true });
  try {
    let done = 0;
    for (const file of wanted) {
      const url = `${hub.endpoint}/${repository}/resolve/${commit}/${file.path.split('/').map(encodeURIComponent).join('/')}`;
      await downloadFile(hub, url, file, blobOf(file), (bytes) => onProgress?.(done + bytes, total));
      done += file.size;
    }
  } catch (error) {
    for (const place of created ? [folder] : wanted.map(blobOf)) await rm(place, { recursive: true, force: true });
    throw error;
  } finally {
    await hub.close();
  }
  for (const file of files) await link(blobOf(file), join(folder, 'snapshots', commit, file.path));
}

/** Verifies the cached files, and downloads the others. A failure leaves the cache as it was. */
export async function fetchSnapshot(snapshot: Snapshot, onProgress?: DownloadProgress): Promise<LocalFiles> {
  const { repository, commit } = snapshot;
  const pointerOf = ({ path }: HubFile): string => join(folderOf(repository), 'snapshots', commit, path);
  const files = await lacking(snapshot.files, pointerOf);
  if (files.length > 0) {
    const lock = join(getHFHubCachePath(), '.locks', `${folderName(repository)}.fitserve`);
    await withLock(lock, () => download({ ...snapshot, files }, onProgress)).catch((error) => {
      if (!(error as NodeJS.ErrnoException).syscall) throw error;
      throw new HubError(
        'cache',
        `the hub's cache cannot be written (${causeOf(error)}); set HF_HOME to a folder that can`,
      );
    });
  }
  return new Map(snapshot.files.map((file) => [file.path, pointerOf(file)]));
}

/** So that the branch or tag is found offline. */
export async function rememberRevision({ repository, commit }: Snapshot, revision: string): Promise<void> {
  if (COMMIT.test(revision)) return;
  const place = join(folderOf(repository), 'refs', revision);
  await mkdir(dirname(place), { recursive: true })
    .then(() => writeFile(place, commit))
    .catch(() => {});
}

/** Whatever the cache holds of a revision. */
export async function cachedFiles(repository: string, revision: string): Promise<LocalFiles> {
  const known = (): Promise<string> => readFile(join(folderOf(repository), 'refs', revision), 'utf8').catch(() => '');
  const commit = COMMIT.test(revision) ? revision : (await known()).trim();
  const folder = join(folderOf(repository), 'snapshots', commit);
  const files: LocalFiles = new Map();
  for (const path of commit ? await readdir(folder, { recursive: true }).catch(() => []) : []) {
    const place = join(folder, path);
    if ((await stat(place).catch(() => undefined))?.isFile()) files.set(path.replaceAll('\\', '/'), place);
  }
  return files;
}

import { listFiles, modelInfo } from '@huggingface/hub';
import { z } from 'zod';
import {
  COMMIT,
  cachedFiles,
  type DownloadProgress,
  fetchSnapshot,
  type LocalFiles,
  rememberRevision,
  type Snapshot,
} from './cache.js';
import { connectToHub } from './connection.js';
import { HubError } from './errors.js';

const ADDRESS = /^hf:\/\/((?:\w[\w.-]*\/)?\w[\w.-]*)\/?(?:@(\w[\w.-]*(?:\/\w[\w.-]*)*))?$/;

/** The hub's answer becomes paths in the cache. */
const LISTING = z.object({
  commit: z.string().regex(COMMIT),
  files: z.array(
    z.object({
      path: z.string().refine((path) => !/^\/|(^|\/)\.\.(\/|$)|[\\:\0]/.test(path)),
      size: z.int().min(0),
      hash: z.string().regex(/^[0-9a-f]{40}(?:[0-9a-f]{24})?$/),
    }),
  ),
});

/** A model's files, which need not be on this machine yet. */
export interface FileSource {
  paths: string[];
  fetch(paths: string[], onProgress?: DownloadProgress): Promise<LocalFiles>;
}

export function localSource(files: LocalFiles): FileSource {
  return {
    paths: [...files.keys()],
    fetch: async (paths) => new Map([...files].filter(([path]) => paths.includes(path))),
  };
}

async function listRepository(repository: string, revision: string): Promise<Snapshot> {
  const hub = await connectToHub(repository);
  try {
    const where = { hubUrl: hub.endpoint, fetch: hub.fetch };
    const { sha: commit } = await modelInfo({ ...where, name: repository, revision, additionalFields: ['sha'] });
    const files = [];
    for await (const entry of listFiles({
      ...where,
      repo: { type: 'model', name: repository },
      revision: commit,
      recursive: true,
    })) {
      if (entry.type === 'file') files.push({ path: entry.path, size: entry.size, hash: entry.lfs?.oid ?? entry.oid });
    }
    return { repository, ...LISTING.parse({ commit, files }) };
  } catch (error) {
    if (error instanceof HubError) throw error;
    throw new HubError('unreachable', `the list of the files of ${repository} cannot be read; check HF_ENDPOINT`);
  } finally {
    await hub.close();
  }
}

/** Opens `hf://OWNER/REPO[@REVISION]`. With no hub, it is what the cache holds of it. */
export async function openRepository(address: string): Promise<FileSource> {
  const [, repository, revision = 'main'] = ADDRESS.exec(address) ?? [];
  if (!repository) throw new HubError('address', `${JSON.stringify(address)} must be hf://OWNER/REPO[@REVISION]`);
  let snapshot: Snapshot;
  try {
    snapshot = await listRepository(repository, revision);
  } catch (error) {
    const cached = (error as HubError).reason === 'unreachable' ? await cachedFiles(repository, revision) : undefined;
    if (!cached?.size) throw error;
    return localSource(cached);
  }
  return {
    paths: snapshot.files.map(({ path }) => path),
    async fetch(paths, onProgress) {
      const files = snapshot.files.filter(({ path }) => paths.includes(path));
      const local = await fetchSnapshot({ ...snapshot, files }, onProgress);
      await rememberRevision(snapshot, revision);
      return local;
    },
  };
}

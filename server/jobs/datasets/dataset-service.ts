import { rm } from 'node:fs/promises';
import { FitserveError, type ReadOptions } from '../../../models/index.js';
import { newSpoolPath } from '../../process/spool.js';
import { checkDatasetName, type StoredDataset } from '../../store/datasets.js';
import { isFault } from '../../store/faults.js';
import type { Page, PageRequest } from '../../store/pages.js';
import type { Store } from '../../store/store.js';
import type { ReadUpload, SpooledUpload } from '../../store/store-upload.js';
import type { Logger } from '../../telemetry/log.js';
import type { ProcessPool } from '../process/pool.js';
import { ProcessCrash } from '../process/work-process.js';
import { Downloads } from './download.js';
import { spool, type UploadPiece } from './spool.js';

/** Each reader holds a whole data set in memory. Further uploads wait on disk. */
const MOST_READERS = 2;

export interface Upload {
  name?: string;
  options?: ReadOptions;
  /** Must throw, not end, if the sender goes away. */
  pieces: AsyncIterable<UploadPiece>;
}

/** Data sets for callers of any kind: gRPC and the dashboard both come through here. */
export class DatasetService {
  readonly downloads: Downloads;
  private readers = 0;
  private readonly waitingReaders: (() => void)[] = [];

  constructor(
    private readonly store: Store,
    private readonly pool: ProcessPool,
    private readonly log: Logger,
  ) {
    this.downloads = new Downloads(store);
  }

  async upload(
    { name, options = {}, pieces }: Upload,
    signal: AbortSignal,
  ): Promise<StoredDataset & { warnings: string[] }> {
    if (name) checkDatasetName(name);
    const path = newSpoolPath(this.store);
    this.pool.warm();
    try {
      const { artifact, warnings } = await this.read(await spool(path, pieces, options), signal);
      return { ...(await this.store.datasets.add(artifact, name)), warnings };
    } finally {
      await rm(path, { force: true }).catch(() => {});
    }
  }

  get(idOrName: string): Promise<StoredDataset> {
    return this.store.datasets.get(idOrName);
  }

  list(request: PageRequest): Promise<Page<StoredDataset>> {
    return this.store.datasets.list(request);
  }

  async delete(idOrName: string): Promise<void> {
    await this.store.datasets.delete(idOrName);
  }

  private async read(upload: SpooledUpload, signal: AbortSignal): Promise<ReadUpload> {
    if (this.readers < MOST_READERS) this.readers++;
    else await new Promise<void>((resolve) => this.waitingReaders.push(resolve));
    try {
      return (await this.pool.use(undefined, signal, (child) => child.run({ kind: 'upload', upload }))) as ReadUpload;
    } catch (error) {
      throw this.forCaller(error, upload.path);
    } finally {
      this.pool.forget();
      const next = this.waitingReaders.shift();
      if (next) next();
      else this.readers--;
    }
  }

  /** The caller never learns of a path on the server. */
  private forCaller(error: unknown, path: string): unknown {
    if (error instanceof ProcessCrash) {
      const kind = error.death.killed ? 'unavailable' : error.kind;
      return new FitserveError(kind, `the upload could not be read: ${error.message}`);
    }
    if (!(error instanceof FitserveError)) return error;
    if (!isFault(error, 'internal')) return new FitserveError(error.kind, error.message.replaceAll(path, 'the upload'));
    this.log.error({ error: error.message, stack: error.cause }, 'unexpected error in reading an upload');
    return new FitserveError('internal', "internal error; the server's log has the cause");
  }
}

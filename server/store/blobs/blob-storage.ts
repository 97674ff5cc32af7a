export interface BlobListing {
  key: string;
  sizeBytes: number;
  modifyTime: number;
}

export type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** Bytes by key. Keys are made by the server, with `/` between their parts, and never hold a user's text. */
export interface BlobStorage {
  /** A reader sees all of it or nothing. With `durable`, it then survives a power cut. */
  write(key: string, chunks: Chunks, durable: boolean): Promise<void>;
  /** Undefined when there is no such key. */
  read(key: string): Promise<Uint8Array | undefined>;
  has(key: string): Promise<boolean>;
  /** Those under a folder such as `models`, unfinished writes included. */
  list(folder: string): Promise<BlobListing[]>;
  /** Replaces whatever is at `to` in one step. Both keys are in the same folder. */
  move(from: string, to: string): Promise<void>;
  delete(key: string): Promise<void>;
  deleteFolder(folder: string): Promise<void>;
}

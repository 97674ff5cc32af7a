// Pretrained weights lie once under `weights/HASH`. Each blob that refers to them has a pin, `pins/HASH/KEY`.
// A writer stores its blob, then the pin, and only then looks whether the weights are there. So a pin with no blob is
// dead, and weights that are set aside and still have no live pin can go: a later writer brings them back.
import { posix } from 'node:path';
import { errorCode } from '../faults.js';
import type { BlobListing, BlobStorage } from './blob-storage.js';

const ASIDE = '_aside';

export const weightsKey = (sha256: string): string => `weights/${sha256}`;

/** A job's blobs come and go by the thousand, so its folder stands for them all. */
export function pinKey(sha256: string, blob: string): string {
  return `pins/${sha256}/${blob.startsWith('jobs/') ? posix.dirname(blob) : blob}`;
}

async function isPinned(storage: BlobStorage, sha256: string, dropDeadPins: boolean): Promise<boolean> {
  const folder = `pins/${sha256}`;
  const lives = async (holder: string): Promise<boolean> =>
    holder.startsWith('jobs/') ? (await storage.list(holder)).length > 0 : storage.has(holder);
  let pinned = false;
  for (const { key } of await storage.list(folder)) {
    // A pin that is still being written has a suffix.
    if (await lives(key.slice(folder.length + 1).replace(/\..*/, ''))) pinned = true;
    else if (dropDeadPins) await storage.delete(key);
  }
  return pinned;
}

/** Deletes the weights that no blob refers to, and lists them. It is safe while others write. */
export async function collectWeights(storage: BlobStorage, dryRun = false): Promise<BlobListing[]> {
  const unused: BlobListing[] = [];
  for (const listing of await storage.list('weights')) {
    // Weights that are aside already were left by a collection that was killed.
    const [, sha256, aside] = new RegExp(`^weights/([0-9a-f]{64})(${ASIDE})?$`).exec(listing.key) ?? [];
    if (!sha256) continue;
    const key = weightsKey(sha256);
    let pinned = await isPinned(storage, sha256, !dryRun);
    if (!dryRun && (aside || !pinned)) {
      try {
        if (!aside) await storage.move(key, key + ASIDE);
        pinned = await isPinned(storage, sha256, false);
        await (pinned ? storage.move(key + ASIDE, key) : storage.delete(key + ASIDE));
      } catch (error) {
        if (errorCode((error as Error).cause ?? error) !== 'ENOENT') throw error;
      }
    }
    if (!pinned) unused.push(listing);
  }
  return unused;
}

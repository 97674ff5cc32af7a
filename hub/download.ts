import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { open, rename, rm, stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Hub } from './connection.js';
import { causeOf, HubError } from './errors.js';

const MOST_TRIES_WITHOUT_PROGRESS = 3;
const RETRY_MS = 200;
const GIT_HASH_LENGTH = 40;
const PARTIAL_CONTENT = 206;

export interface HubFile {
  /** Inside the repository. */
  path: string;
  size: number;
  /** As the hub lists it: the SHA-256 of a large file, or Git's hash of a small one. */
  hash: string;
}

export async function hasContent(place: string, { size, hash }: HubFile): Promise<boolean> {
  if ((await stat(place).catch(() => undefined))?.size !== size) return false;
  const digest = hash.length === GIT_HASH_LENGTH ? createHash('sha1').update(`blob ${size}\0`) : createHash('sha256');
  for await (const chunk of createReadStream(place, { highWaterMark: 2 ** 20 })) digest.update(chunk);
  return digest.digest('hex') === hash;
}

/** Adds to `partial` until it has `size` bytes, asking for the rest whenever the connection breaks. */
async function fill(
  hub: Hub,
  url: string,
  file: HubFile,
  partial: string,
  onBytes: (bytes: number) => void,
): Promise<void> {
  const handle = await open(partial, 'a');
  try {
    let have = (await handle.stat()).size;
    let [furthest, tries, started] = [have, 0, false];
    while (have < file.size) {
      let cause = 'the connection closed';
      try {
        const range = have > 0 && { range: `bytes=${have}-` };
        const response = await hub.fetch(url, { headers: { 'accept-encoding': 'identity', ...range } });
        started = true;
        if (response.status !== PARTIAL_CONTENT) {
          await handle.truncate(0);
          have = 0;
        }
        for await (const chunk of response.body as unknown as AsyncIterable<Uint8Array>) {
          await handle.appendFile(chunk);
          have += chunk.length;
          onBytes(have);
          if (have > file.size) break;
        }
        // The hub has sent all that it has, so another size is another file.
        return;
      } catch (error) {
        const broken =
          error instanceof HubError ? started && error.reason === 'unreachable' : error instanceof TypeError;
        if (!broken) throw error;
        if (error instanceof TypeError) cause = causeOf(error);
      }
      tries = have > furthest ? 0 : tries + 1;
      furthest = Math.max(furthest, have);
      if (tries === MOST_TRIES_WITHOUT_PROGRESS) {
        const where = `after ${furthest} of ${file.size} bytes (${cause})`;
        throw new HubError('cut', `the download of ${file.path} was cut ${where}, and does not resume; try again`);
      }
      await sleep(RETRY_MS * tries);
    }
  } finally {
    await handle.close();
  }
}

/** `place` appears only when it is whole and verified. What a killed process left beside it is resumed. */
export async function downloadFile(
  hub: Hub,
  url: string,
  file: HubFile,
  place: string,
  onBytes: (bytes: number) => void,
): Promise<void> {
  const partial = `${place}.partial`;
  try {
    await fill(hub, url, file, partial, onBytes);
    if (!(await hasContent(partial, file))) {
      const remedy = 'try again, or check the mirror that HF_ENDPOINT names';
      throw new HubError('hash', `the download of ${file.path} does not have the hash ${file.hash}: ${remedy}`);
    }
    await rename(partial, place);
  } finally {
    await rm(partial, { force: true });
  }
}

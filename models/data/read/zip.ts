import yauzl from 'yauzl';
import { checkLimit } from '../../support/limits.js';
import { damaged } from './options.js';
import { cached, decompressed, type Source } from './source.js';

/** The files of a zip archive, by name. Folders, and what macOS adds, are left out. */
export async function openZip(bytes: Buffer): Promise<Map<string, Source>> {
  const files = new Map<string, Source>();
  let total = 0;
  try {
    const archive = await yauzl.fromBufferPromise(bytes, { lazyEntries: true });
    for await (const entry of archive.eachEntry()) {
      if (/\/$|^__MACOSX\/|(?:^|\/)\.DS_Store$/.test(entry.fileName)) continue;
      total += entry.uncompressedSize;
      checkLimit('max-decompressed-bytes', total, 'bytes of the file after decompression');
      const source: Source = async function* () {
        const stream = await archive
          .openReadStreamPromise(entry)
          .catch((error: unknown) => Promise.reject(damaged('zip', error)));
        yield* decompressed(stream, 'zip');
      };
      files.set(entry.fileName, cached(source));
    }
  } catch (error) {
    throw damaged('zip', error);
  }
  return files;
}

import { Readable } from 'node:stream';
import {
  CopyObjectCommand,
  DeleteObjectCommand,
  DeleteObjectsCommand,
  GetObjectCommand,
  HeadObjectCommand,
  paginateListObjectsV2,
  S3Client,
  S3ServiceException,
} from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { FitserveError, invalidInput } from '../../../models/index.js';
import { inBatches } from '../database/database.js';
import { StorageFault } from '../faults.js';
import type { BlobListing, BlobStorage } from './blob-storage.js';

const PART_BYTES = 8 * 2 ** 20;
const MOST_ATTEMPTS = 8;

function fail(error: unknown): never {
  if (error instanceof FitserveError) throw error;
  const refused = error instanceof S3ServiceException && error.$fault === 'client';
  const name = error instanceof Error ? error.name : '';
  if (refused || name === 'CredentialsProviderError') {
    throw new StorageFault('failed-precondition', `the artifacts bucket refused the server: ${name}`, { cause: error });
  }
  throw new StorageFault('unavailable', 'the artifacts bucket cannot be reached just now', { cause: error });
}

/** `s3://bucket/prefix`, with `?endpoint=URL` for a server other than Amazon's and `?region=NAME`. */
export function s3Storage(location: string): BlobStorage {
  const { hostname: Bucket, pathname, searchParams } = new URL(location);
  if (!Bucket) throw invalidInput('--artifacts-url', 'must name a bucket, as in s3://bucket/prefix');
  const { AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL, AWS_REGION } = process.env;
  const endpoint = searchParams.get('endpoint') ?? AWS_ENDPOINT_URL_S3 ?? AWS_ENDPOINT_URL;
  // The SDK is pinned to a release that supports Node 20, so its notice about later ones does not apply.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const client = new S3Client({
    endpoint,
    forcePathStyle: endpoint !== undefined,
    region: searchParams.get('region') ?? AWS_REGION ?? 'us-east-1',
    maxAttempts: MOST_ATTEMPTS,
    requestHandler: { connectionTimeout: 5000, socketTimeout: 60_000 },
    // Blobs carry their own checksum, and not every S3 server knows Amazon's.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
  const prefix = decodeURIComponent(pathname)
    .replace(/^\/|\/$/g, '')
    .replace(/.$/, '$&/');

  async function read(key: string): Promise<Uint8Array | undefined> {
    try {
      const { Body, ContentLength = 0 } = await client.send(new GetObjectCommand({ Bucket, Key: prefix + key }));
      const bytes = Buffer.allocUnsafeSlow(ContentLength);
      let filled = 0;
      for await (const chunk of Body as AsyncIterable<Buffer>) filled += chunk.copy(bytes, filled);
      return bytes.subarray(0, filled);
    } catch (error) {
      return error instanceof Error && error.name === 'NoSuchKey' ? undefined : fail(error);
    }
  }

  async function list(folder: string): Promise<BlobListing[]> {
    const found: BlobListing[] = [];
    for await (const { Contents = [] } of paginateListObjectsV2(
      { client },
      { Bucket, Prefix: `${prefix}${folder}/` },
    )) {
      for (const { Key = '', Size = 0, LastModified } of Contents) {
        found.push({
          key: Key.slice(prefix.length),
          sizeBytes: Size,
          modifyTime: LastModified?.getTime() ?? Date.now(),
        });
      }
    }
    return found;
  }

  async function remove(key: string): Promise<void> {
    await client.send(new DeleteObjectCommand({ Bucket, Key: prefix + key })).catch(fail);
  }

  return {
    read,
    has: (key) =>
      client.send(new HeadObjectCommand({ Bucket, Key: prefix + key })).then(
        () => true,
        (error) => (error instanceof Error && error.name === 'NotFound' ? false : fail(error)),
      ),
    list: (folder) => list(folder).catch(fail),
    delete: remove,
    async write(key, chunks) {
      const params = { Bucket, Key: prefix + key, Body: Readable.from(chunks, { objectMode: false }) };
      await new Upload({ client, params, partSize: PART_BYTES }).done().catch(fail);
    },
    async move(from, to) {
      const CopySource = encodeURI(`${Bucket}/${prefix}${from}`);
      await client.send(new CopyObjectCommand({ Bucket, CopySource, Key: prefix + to })).catch(fail);
      await remove(from);
    },
    async deleteFolder(folder) {
      for (const batch of inBatches(await list(folder).catch(fail))) {
        const Objects = batch.map(({ key }) => ({ Key: prefix + key }));
        await client.send(new DeleteObjectsCommand({ Bucket, Delete: { Objects, Quiet: true } })).catch(fail);
      }
    },
  };
}

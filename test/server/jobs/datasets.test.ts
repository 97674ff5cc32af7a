import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { status as codes, Metadata } from '@grpc/grpc-js';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { MARKED_END_HEADER, serviceDefinition } from '../../../proto/contract.js';
import { type SpawnedServer, spawnTestServer } from '../../support/server.js';
import { counting, eventually, PLUGINS, TABLE } from './helpers.js';

const CSV = Buffer.from('city,sales\nOslo,1.5\nBern,2\n');
let server: SpawnedServer;
let client: SpawnedServer['client'];
const spooled = () => readdirSync(join(server.dataDir, 'spool'));

async function send(pieces, options = {}) {
  for await (const reply of client.connection.stream('DatasetService.UploadDataset', pieces, options)) return reply;
}

beforeAll(async () => {
  server = await spawnTestServer({ plugin: PLUGINS, inferenceWorkers: 0, maxUploadBytes: 100_000 });
  client = server.client;
});

afterAll(() => server.close());

it('gives the same content the same id, however it was cut or packed', async () => {
  const dataset = await client.uploadDataset({ bytes: CSV }, { name: 'sales' });
  const columns = [
    { name: 'city', type: 'text' },
    { name: 'sales', type: 'number' },
  ];
  expect(dataset).toMatchObject({ name: 'sales', rowCount: 2, columns });
  expect((await send([...CSV].map((byte) => ({ fileChunk: Buffer.from([byte]) })))).id).toBe(dataset.id);
  expect((await client.uploadDataset({ bytes: gzipSync(CSV) })).id).toBe(dataset.id);
  expect(await client.listDatasets()).toEqual([await client.getDataset('sales')]);
  const asText = await client.uploadDataset({ bytes: CSV }, { read: { columns: [{ name: 'sales', type: 'text' }] } });
  expect(asText.columns[1].type).toBe('text');
  expect(asText.id).not.toBe(dataset.id);
});

it('joins the pieces of a table or of series, and trains on them by name', async () => {
  expect(await send([{ name: 'rows', table: TABLE }, {}, { table: TABLE }])).toMatchObject({ rowCount: 6 });
  expect(await send([{ series: [{ values: [1] }, { values: [2] }] }, { series: [{ values: [3] }] }])).toMatchObject({
    rowCount: 3,
  });
  await client.train(counting('by-name', {}, { data: { dataset: 'rows' } })).result();
  await client.deleteDataset('rows');
  await expect(client.getDataset('rows')).rejects.toMatchObject({ status: 'NOT_FOUND' });
});

it.each([
  ['nothing', [], 'INVALID_ARGUMENT', /empty/],
  [
    'two kinds of piece',
    [{ fileChunk: CSV }, { table: TABLE }],
    'INVALID_ARGUMENT',
    /^table: earlier pieces set file_chunk/,
  ],
  ['a bad name', [{ name: 'a/b', fileChunk: CSV }], 'INVALID_ARGUMENT', /^name/],
  ['a bad option', [{ options: { format: 'doc' }, fileChunk: CSV }], 'INVALID_ARGUMENT', /"doc"/],
  ['a cut-off archive', [{ fileChunk: gzipSync(CSV).subarray(0, 25) }], 'INVALID_ARGUMENT', /./],
  ['a false Parquet file', [{ fileChunk: Buffer.from('PAR1 not really PAR1') }], 'INVALID_ARGUMENT', /./],
  ['too much', Array(3).fill({ fileChunk: Buffer.alloc(40_000, 'a') }), 'RESOURCE_EXHAUSTED', /--max-upload-bytes/],
])('refuses %s, and keeps nothing of it', async (_, pieces, status, message) => {
  const before = await client.listDatasets();
  const error = await send(pieces).catch((refusal) => refusal);
  expect(error).toMatchObject({ status, message: expect.stringMatching(message) });
  expect(error.message).not.toContain(server.dataDir);
  expect([await client.listDatasets(), spooled()]).toEqual([before, []]);
});

it('stores nothing of an upload that promises an end mark and closes without one', async () => {
  const before = await client.listDatasets();
  const { path, requestSerialize, responseDeserialize } = serviceDefinition('DatasetService').UploadDataset;
  const metadata = new Metadata();
  metadata.set(MARKED_END_HEADER, '1');
  const error = await new Promise((resolve) => {
    client.connection.client
      .makeClientStreamRequest(path, requestSerialize, responseDeserialize, metadata, resolve)
      .end({ fileChunk: Buffer.from('a,b\n1,2\n') });
  });
  expect(error).toMatchObject({ code: codes.CANCELLED });
  await eventually(() => expect(spooled()).toEqual([]));
  expect(await client.listDatasets()).toEqual(before);
});

it('stores nothing from a client that vanishes half way', async () => {
  const before = await client.listDatasets();
  const vanish = new AbortController();
  async function* pieces() {
    yield { fileChunk: Buffer.from('a,b\n1,2\n') };
    await eventually(() => expect(spooled()).toHaveLength(1));
    vanish.abort();
    await new Promise(() => {});
  }
  await expect(send(pieces(), { signal: vanish.signal })).rejects.toThrow();
  await eventually(() => expect(spooled()).toEqual([]));
  expect(await client.listDatasets()).toEqual(before);
});

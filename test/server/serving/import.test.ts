import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { SINGLE_CPU } from '../../../models/core/context.js';
import { bytesOf, encodeByteStrings, encodeNumbers, numbersOf } from '../../../models/data/tensors/elements.js';
import { joinRows, splitRows } from '../../../models/data/tensors/rows.js';
import { importModel } from '../../../models/interop/import.js';
import { FitserveError } from '../../../models/support/errors.js';
import { startTestServer, type TestServer } from '../../support/server.js';
import {
  archiveOf,
  columnsOf,
  factorOf,
  failure,
  floats,
  importBytes,
  importPieces,
  node,
  onnx,
  scaling,
  value,
  writeFile,
} from './models.js';

const FIXTURES = join(import.meta.dirname, '../../fixtures/serving');
let server: TestServer;
beforeAll(async () => {
  server = await startTestServer();
});
afterAll(() => server.close());

const convert = (bytes: Uint8Array) => importModel({ paths: ['m'], read: async () => bytes }, SINGLE_CPU);
const external = (location: string, more = []) => ({
  rawData: undefined,
  dataLocation: 1,
  externalData: [{ key: 'location', value: location }, ...more],
});

describe('tensor types', () => {
  const cases = [
    ['BOOL', 'bool', Uint8Array.of(1, 0)],
    ['INT8', 'int8', Int8Array.of(-128, 127)],
    ['INT16', 'int16', Int16Array.of(-32768, 32767)],
    ['INT32', 'int32', Int32Array.of(-(2 ** 31), 7)],
    ['INT64', 'int64', BigInt64Array.of(-(2n ** 63n), 2n ** 53n + 1n)],
    ['UINT8', 'uint8', Uint8Array.of(0, 255)],
    ['UINT16', 'uint16', Uint16Array.of(0, 65535)],
    ['UINT32', 'uint32', Uint32Array.of(0, 2 ** 32 - 1)],
    ['UINT64', 'uint64', BigUint64Array.of(0n, 2n ** 64n - 1n)],
    ['FP16', 'float16', Uint16Array.of(0x3c00, 0xfbff)],
    ['BF16', 'bfloat16', Uint16Array.of(0x3f80, 0xc049)],
    ['FP32', 'float32', Float32Array.of(0.1, -1e30)],
    ['FP64', 'float64', Float64Array.of(0.1, -1e300)],
    ['BYTES', 'string', encodeByteStrings(['', 'größe 😀'])],
  ];
  test.each(cases)('%s passes through unchanged', async (type, element, values) => {
    const graph = {
      node: [node('Identity', ['x'], 'y')],
      input: [value('x', element, ['n'])],
      output: [value('y', element, ['n'])],
    };
    const { signature } = await importBytes(server.client, type, onnx(graph));
    expect(signature.inputTensors).toEqual([{ name: 'x', type, shape: [-1], optional: false }]);
    const { tensors } = await server.client.predict({
      model: type,
      tensors: [{ name: 'x', type, shape: [2], raw: bytesOf(values) }],
    });
    expect(tensors).toMatchObject([{ name: 'y', type, shape: [2], raw: bytesOf(values) }]);
  });

  test('half floats follow IEEE 754 and round to even', () => {
    const bits = (type, ...values) => [...new Uint16Array(Uint8Array.from(encodeNumbers(type, values, 'x')).buffer)];
    expect(bits('FP16', 1, -2, 65504, 65520, 2 ** -24, 2 ** -25, 0.1, 2049, 2051, -0)).toEqual([
      0x3c00, 0xc000, 0x7bff, 0x7c00, 1, 0, 0x2e66, 0x6800, 0x6802, 0x8000,
    ]);
    expect(bits('BF16', 1, Math.PI, 1e39)).toEqual([0x3f80, 0x4049, 0x7f80]);
    const finite = bytesOf(Uint16Array.from({ length: 0x7c01 }, (_, i) => i));
    for (const type of ['FP16', 'BF16'])
      expect(finite.equals(encodeNumbers(type, numbersOf(type, finite), 'x'))).toBe(true);
  });

  test('joining rows of strings and cutting them again changes nothing', () => {
    const parts = fc.array(fc.array(fc.tuple(fc.string(), fc.string()), { minLength: 1 }), { minLength: 1 });
    const roundTrip = fc.property(parts, (groups) => {
      const tensors = groups.map((rows) => ({
        name: 'x',
        type: 'BYTES',
        shape: [rows.length, 2],
        data: encodeByteStrings(rows.flat()),
      }));
      expect(
        splitRows(
          joinRows(tensors),
          groups.map(({ length }) => length),
        ),
      ).toEqual(tensors);
    });
    fc.assert(roundTrip, { seed: 1, numRuns: 30 });
  });
});

describe("scikit-learn's exports", () => {
  const expected = JSON.parse(readFileSync(join(FIXTURES, 'sklearn.json'), 'utf8'));
  const close = (values: number[]) => values.map((probability) => expect.closeTo(probability, 5));

  test('a forest gives its labels and probabilities, as tensors and as a table', async () => {
    const { rows, labels, probabilities } = expected.forest;
    const { summary } = await server.client.importModel('forest', join(FIXTURES, 'forest.onnx'));
    expect(summary.details).toMatchObject({ classes: ['a', 'b', 'c'], independent_rows: true });
    const { tensors } = await server.client.predict({ model: 'forest', tensors: [{ numbers: rows.flat() }] });
    expect(tensors).toMatchObject([{ strings: labels }, { shape: [6, 3], numbers: close(probabilities.flat()) }]);
    const columns = [0, 1, 2].map((index) => ({ name: `f${index}`, numbers: rows.map((row) => row[index]) }));
    expect(columnsOf(await server.client.predict({ model: 'forest', table: { columns } }))).toMatchObject({
      prediction: labels,
      p_c: close(probabilities.map((row) => row[2])),
    });
  });

  test('a pipeline takes its columns by name', async () => {
    const { rows, labels, probabilities } = expected.pipeline;
    await server.client.importModel('pipeline', join(FIXTURES, 'pipeline.onnx'));
    const columns = [
      { name: 'colour', strings: rows.map((row) => row[1]) },
      { name: 'size', numbers: rows.map((row) => row[0]) },
    ];
    expect(columnsOf(await server.client.predict({ model: 'pipeline', table: { columns } }))).toMatchObject({
      prediction: labels,
      p_7: close(probabilities.map((row) => row[1])),
    });
  });
});

test.each([
  ['Softmax across a row', [node('Softmax', ['x'], 'y', [{ name: 'axis', type: 2, i: 1 }])], true],
  ['Softmax down the rows', [node('Softmax', ['x'], 'y', [{ name: 'axis', type: 2, i: 0 }])], false],
  ["the batch's mean taken off", [node('ReduceMean', ['x'], 'm'), node('Sub', ['x', 'm'], 'y')], false],
  ['noise added', [node('RandomNormalLike', ['x'], 'r'), node('Add', ['x', 'r'], 'y')], false],
])('rows are merged only where they are independent: %s', async (_, nodes, independent) => {
  const saved = await convert(
    onnx({ node: nodes, input: [value('x', 'float32', ['n', 2])], output: [value('y', 'float32', ['n', 2])] }),
  );
  expect(saved.summary.details.independent_rows).toBe(independent);
});

describe('archives and exports', () => {
  test('an exported archive imports as an equal model, and ONNX comes out as it went in', async () => {
    const { client, dataDir } = server;
    await importBytes(client, 'original', scaling(3));
    await client.exportModel('original', join(dataDir, 'm.fitserve'));
    await client.importModel('copy', join(dataDir, 'm.fitserve'));
    expect(await factorOf(client, 'copy')).toBe(3);
    await client.exportModel('copy', join(dataDir, 'm.onnx'), { format: 'onnx' });
    expect(readFileSync(join(dataDir, 'm.onnx')).equals(scaling(3))).toBe(true);
  });

  test('a model larger than one message arrives in chunks', async () => {
    const count = 1_500_000;
    const initializer = [{ name: 'w', dims: [count], dataType: 1, rawData: bytesOf(new Float32Array(count).fill(2)) }];
    const graph = {
      node: [node('Mul', ['x', 'w'], 'y')],
      initializer,
      input: [value('x', 'float32', [count])],
      output: [value('y', 'float32', [count])],
    };
    await server.client.importModel('wide', writeFile(server.dataDir, 'wide.onnx', onnx(graph)));
    const { tensors } = await server.client.predict({
      model: 'wide',
      tensors: [{ shape: [count], raw: initializer[0].rawData }],
    });
    expect(tensors[0].raw.equals(bytesOf(new Float32Array(count).fill(4)))).toBe(true);
  });

  test('damaged files get a clear status, and leave nothing behind', async () => {
    const { client } = server;
    const archive = archiveOf(await convert(scaling(2)));
    const refused = (pieces: object[]) =>
      expect(
        importPieces(
          client,
          pieces.map((piece) => ({ name: 'bad', ...piece })),
        ),
      ).rejects;
    await refused([{ chunk: archive.subarray(0, -40) }]).toMatchObject(failure('DATA_LOSS', /checksum/));
    await refused([{ chunk: archiveOf({ task: 1 }) }]).toMatchObject(failure('DATA_LOSS', /holds no model/));
    await refused([{ chunk: Buffer.from('hello') }]).toMatchObject(failure('DATA_LOSS', /not an ONNX model/));
    await refused([{ chunk: archive, sha256: '00' }]).toMatchObject(failure('DATA_LOSS', /sha256/));
    await refused([{}]).toMatchObject(failure('INVALID_ARGUMENT', /empty/));
    await refused([{ chunk: archive, device: 'tpu' }]).toMatchObject(failure('INVALID_ARGUMENT', /"cuda"/));
    await refused(['a.txt', 'b.txt'].map((file) => ({ file, chunk: archive }))).toMatchObject(
      failure('INVALID_ARGUMENT', /expected a fitserve archive/),
    );
    await expect(client.getModel('bad')).rejects.toMatchObject({ status: 'NOT_FOUND' });
    expect(readdirSync(join(server.dataDir, 'spool'))).toEqual([]);
  });

  test('a repeated request id gives the first version again', async () => {
    const piece = { name: 'once', chunk: scaling(2), requestId: 'r' };
    expect([
      (await importPieces(server.client, [piece])).version,
      (await importPieces(server.client, [piece])).version,
    ]).toEqual([1, 1]);
  });

  test('a model with any byte changed loads or is refused, and never crashes', async () => {
    const original = scaling(2);
    const changed = fc.asyncProperty(fc.nat(original.length - 1), fc.nat(255), async (index, byte) => {
      await convert(Uint8Array.from(original).fill(byte, index, index + 1)).catch((error) =>
        expect(error).toBeInstanceOf(FitserveError),
      );
    });
    await fc.assert(changed, { seed: 1, numRuns: 100 });
  });
});

describe('external data', () => {
  test("is read from the model's own folder", async () => {
    const range = [
      { key: 'offset', value: '4' },
      { key: 'length', value: '4' },
    ];
    writeFile(server.dataDir, 'folder/model.onnx', scaling(0, external('data/w.bin', range)));
    writeFile(server.dataDir, 'folder/data/w.bin', floats(1, 5, 9));
    await server.client.importModel('external', join(server.dataDir, 'folder'));
    expect(await factorOf(server.client, 'external')).toBe(5);
  });

  test('is read from nowhere else', async () => {
    const outside = writeFile(server.dataDir, 'outside.bin', floats(42));
    const saved = await convert(scaling(2));
    for (const location of [outside, relative('.', outside), '../../outside.bin', 'outside.bin']) {
      const graph = scaling(0, external(location));
      await expect(importBytes(server.client, 'out', graph)).rejects.toMatchObject(
        failure('INVALID_ARGUMENT', /external data/),
      );
      await expect(importBytes(server.client, 'out', archiveOf({ ...saved, state: { graph } }))).rejects.toMatchObject({
        status: 'DATA_LOSS',
      });
    }
    const graph = writeFile(server.dataDir, 'outside.onnx', scaling(2));
    await expect(importBytes(server.client, 'out', archiveOf({ ...saved, state: { graph } }))).rejects.toMatchObject({
      status: 'DATA_LOSS',
    });
    const escaping = importPieces(server.client, [{ name: 'out', file: '../escaped', chunk: scaling(2) }]);
    await expect(escaping).rejects.toMatchObject(failure('INVALID_ARGUMENT', /inside the model's own folder/));
  });
});

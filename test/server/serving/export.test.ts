import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { decodeOnnx } from '../../../models/engine/onnx/codec.js';
import { startTestServer, type TestServer } from '../../support/server.js';

const FIXTURES = join(import.meta.dirname, '../../fixtures/compatibility/0.1.0');
const { archives } = JSON.parse(readFileSync(join(FIXTURES, 'answers.json'), 'utf8'));
let server: TestServer;
beforeAll(async () => {
  server = await startTestServer();
});
afterAll(() => server.close());

async function exported(model, format) {
  const path = join(server.dataDir, `${model}.${format}.onnx`);
  await server.client.importModel(model, join(FIXTURES, 'archives', model));
  await server.client.exportModel(model, path, { format });
  return path;
}

test.each([
  ['tabular.auto', 'onnx'],
  ['tabular.self-tuning-mlp', 'onnx-pipeline'],
])('%s of 0.1.0, exported as %s and imported, answers as it did', async (model, format) => {
  const { request, reply } = archives.find((answer) => answer.request.model === model);
  await server.client.importModel('again', await exported(model, format));
  const { table } = await server.client.predict({ ...request, model: 'again' });
  const near = ({ numbers, ...column }) => ({ ...column, numbers: numbers.map((value) => expect.closeTo(value, 4)) });
  expect(JSON.parse(JSON.stringify(table.columns))).toMatchObject(reply.table.columns.map(near));
});

test("a single network's plain graph keeps its inputs and outputs", async () => {
  const { graph } = decodeOnnx(readFileSync(await exported('tabular.mlp', 'onnx')));
  expect([...graph.input, ...graph.output].map(({ name }) => name)).toEqual(['numbers', 'categories', 'scores']);
});

test('any other model is refused by name', () =>
  expect(exported('forecasting.ets', 'onnx')).rejects.toThrow(/"ets" model has no ONNX form.*archive/));

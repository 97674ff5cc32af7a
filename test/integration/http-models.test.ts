// The routes under /v1 against Predict, for the kinds of model that they treat apart.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { caseOf } from '../hardening/cases.mjs';
import { sender } from '../server/transport/http.js';
import { startTestServer, type TestServer } from '../support/server.js';

const fixture = (name: string) => join(import.meta.dirname, '../fixtures/encoders', name);
const DOCUMENTS = ['a dog ran far', 'the cat sat', 'red', 'the cat ran'];

let server: TestServer;
const send = sender(() => server.httpAddress);
const texts = (name: string, ...strings: string[]) => ({ columns: [{ name, strings }] });
const listIn = ({ table }, name: string) => table.columns.find((column) => column.name === name).lists.items.numbers;

beforeAll(async () => {
  server = await startTestServer();
  const scorer = join(server.dataDir, 'scorer');
  cpSync(fixture('bert'), scorer, { recursive: true, filter: (path) => !path.endsWith('sentence_bert_config.json') });
  cpSync(fixture('bert-scorer'), scorer, { recursive: true });
  await server.client.importModel('scorer', scorer);
  for (const name of ['image', 'resnet-classifier']) await server.client.importModel(name, fixture(name));
  const { train } = caseOf('matching.ngram-matcher');
  await server.client.train({ ...train, name: 'matcher' }).result();
});
afterAll(() => server.close());

test.each(['matcher', 'scorer'])("/v1/rerank gives the ranking of %s's Predict", async (model) => {
  const [query, response] = (await server.client.getModel(model)).signature.inputs.map(({ name }) => name);
  const candidates = texts(response, ...DOCUMENTS);
  const reply = await server.client.predict({ model, table: texts(query, 'the cat'), candidates, topK: 4 });
  const { results } = (await send('POST', '/v1/rerank', { model, query: 'the cat', documents: DOCUMENTS })).json;
  expect(results.map(({ index }) => index)).toEqual(listIn(reply, 'top_indices'));
  expect(results.map(({ relevance_score }) => relevance_score)).toEqual(listIn(reply, 'top_scores'));
});

test.each([
  ['query', 'a', 'query_embedding'],
  [undefined, 'b', 'response_embedding'],
])("the input type %s picks a matcher's tower", async (input_type, column, output) => {
  const reply = await server.client.predict({ model: 'matcher', table: texts(column, 'the cat'), outputs: [output] });
  const { data } = (await send('POST', '/v1/embeddings', { model: 'matcher', input: 'the cat', input_type })).json;
  expect(data[0].embedding).toEqual(listIn(reply, output));
});

test('an image may be the body, base64 in a record, or a data URL to embed', async () => {
  const png = readFileSync(fixture('ramp.png'));
  const table = { columns: [{ name: 'image', files: [png] }] };
  const { columns } = (await server.client.predict({ model: 'resnet-classifier', table })).table;
  const row = Object.fromEntries(columns.map(({ name, numbers, strings }) => [name, numbers[0] ?? strings[0]]));
  const path = '/v1/models/resnet-classifier/predict';
  expect((await send('POST', path, png, { 'content-type': 'image/png' })).json).toEqual([row]);
  expect((await send('POST', path, [{ image: png.toString('base64') }])).json).toEqual([row]);
  expect((await send('POST', path, [{ image: 'photos/cat.png' }])).json.error.message).toMatch(
    /must be a file in base64/,
  );
  const input = `data:image/png;base64,${png.toString('base64')}`;
  const { data } = (await send('POST', '/v1/embeddings', { model: 'image', input })).json;
  expect(data[0].embedding).toEqual(listIn(await server.client.predict({ model: 'image', table }), 'embedding'));
});

// Small models, and raw calls, for the serving tests.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as grpc from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { expect } from 'vitest';
import type { FitserveClient } from '../../../clients/typescript/index.js';
import { bytesOf } from '../../../models/data/tensors/elements.js';
import { encodeOnnx } from '../../../models/engine/onnx/codec.js';
import { ELEMENT_TYPES } from '../../../models/engine/onnx/model.js';
import { archivePieces } from '../../../models/interop/archive.js';
import { encodePlainDataPieces } from '../../../models/support/plain-data.js';
import { PROTO_ROOT } from '../../../proto/contract.js';

export const PLUGIN = fileURLToPath(new URL('./scripted-plugin.mjs', import.meta.url));
/** Values of x that make the scripted model misbehave. */
export const CUES = { refuse: -1, hold: -2, crash: -3, warn: -4, extraRow: -5, throw: -6 };
/** Only a hang takes this long. */
export const PATIENTLY = { timeout: 60_000, interval: 10 };

export const floats = (...values: number[]) => bytesOf(Float32Array.from(values));

export function value(name: string, type: keyof typeof ELEMENT_TYPES, shape: (number | string)[]) {
  const dim = shape.map((size) => (typeof size === 'number' ? { dimValue: size } : { dimParam: size }));
  return { name, type: { tensorType: { elemType: ELEMENT_TYPES[type], shape: { dim } } } };
}

export const node = (opType: string, input: string[], output: string, attribute = []) => ({
  opType,
  input,
  output: [output],
  attribute,
});

export function onnx(graph) {
  return encodeOnnx({ irVersion: 8, opsetImport: [{ version: 17 }], graph: { name: 'g', initializer: [], ...graph } });
}

/** y = factor × x and sum = x + y, on rows of two. */
export function scaling(factor: number, weight = {}) {
  return onnx({
    node: [node('Mul', ['x', 'w'], 'y'), node('Add', ['x', 'y'], 'sum')],
    initializer: [{ name: 'w', dims: [1], dataType: ELEMENT_TYPES.float32, rawData: floats(factor), ...weight }],
    input: [value('x', 'float32', ['n', 2])],
    output: [value('y', 'float32', ['n', 2]), value('sum', 'float32', ['n', 2])],
  });
}

export function archiveOf(saved: object) {
  return Buffer.concat([...archivePieces(encodePlainDataPieces(saved))]);
}

export function scripted(state: object) {
  const signature = { problem: {}, inputs: [{ name: 'x', type: 'number' }], outputs: [{ name: 'y', type: 'number' }] };
  const labels = { task: 'scripted', estimator: 'scripted', format: 1, hyperparameters: {} };
  return archiveOf({ ...labels, signature, state: { offset: 0, ...state } });
}

export function writeFile(folder: string, path: string, content: Uint8Array | string = '') {
  const place = join(folder, path);
  mkdirSync(dirname(place), { recursive: true });
  writeFileSync(place, content);
  return place;
}

export async function importPieces(client: FitserveClient, pieces: object[]) {
  const replies = [];
  for await (const reply of client.connection.stream('ModelService.ImportModel', pieces, {})) replies.push(reply);
  return replies[0];
}

export const importBytes = (client: FitserveClient, name: string, chunk: Uint8Array) =>
  importPieces(client, [{ name, chunk }]);

export const rowsRequest = (model: string, ...x: number[]) => ({
  model,
  table: { columns: [{ name: 'x', numbers: x }] },
});

export const columnsOf = ({ table }) =>
  Object.fromEntries(table.columns.map(({ name, numbers, strings }) => [name, numbers.length ? numbers : strings]));

/** The first value of y for x = [1, 1], which for a scaling model is its factor. */
export async function factorOf(client: FitserveClient, model: string) {
  return (await client.predict({ model, tensors: [{ numbers: [1, 1] }] })).tensors[0].numbers[0];
}

/** A generated client of a service outside fitserve.v1, with `call` for its unary methods. */
export function rawClient(proto: string, service: string, address: string) {
  const definition = loadSync(proto, { includeDirs: [PROTO_ROOT], longs: String, enums: String, defaults: true });
  const Client = grpc.makeGenericClientConstructor(definition[service] as grpc.ServiceDefinition, service);
  const client = new Client(address, grpc.credentials.createInsecure(), { 'grpc.use_local_subchannel_pool': 1 });
  const call = (method: string, request = {}) =>
    new Promise((resolve, reject) =>
      client[method](request, (error, reply) => (error ? reject(error) : resolve(reply))),
    );
  return Object.assign(client, { call });
}

export const inferenceClient = (address: string) =>
  rawClient('inference/inference.proto', 'inference.GRPCInferenceService', address);

export const failure = (status: string, message: RegExp) => ({
  code: grpc.status[status],
  message: expect.stringMatching(message),
});

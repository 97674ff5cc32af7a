// The client against a scripted server on a real socket, which drops calls at chosen moments.
import * as grpc from '@grpc/grpc-js';
import { afterEach, expect, test } from 'vitest';
import { FitserveClient, rowsOfTable, tableFromRows } from '../../clients/typescript/index.js';
import { serviceDefinition } from '../../proto/contract.js';

const DROPPED = { code: grpc.status.UNAVAILABLE, details: 'dropped' };
const cleanUps = [];
afterEach(() => {
  for (const cleanUp of cleanUps.splice(0)) cleanUp();
});

async function scripted(services, options = {}) {
  const server = new grpc.Server();
  for (const [name, handlers] of Object.entries(services)) server.addService(serviceDefinition(name), handlers);
  const port = await new Promise((resolve) => {
    server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_, bound) => resolve(bound));
  });
  const client = new FitserveClient(`127.0.0.1:${port}`, options);
  cleanUps.push(
    () => client.close(),
    () => server.forceShutdown(),
  );
  return client;
}

const EVENTS = [
  { state: 'JOB_STATE_RUNNING' },
  { step: { step: 1, metrics: { loss: 2 } } },
  { step: { step: 2, metrics: { loss: 1 } } },
  { result: { model: { name: 'm', version: 3 } } },
  { state: 'JOB_STATE_SUCCEEDED' },
].map((event, index) => ({ ...event, jobId: 'job', sequence: index + 1 }));

test('a job is submitted under one request id and each event arrives once, through three drops', async () => {
  const requestIds = [];
  const client = await scripted({
    TrainingService: {
      Train(call) {
        requestIds.push(call.request.requestId);
        if (requestIds.length > 1) call.write(EVENTS[0]);
        call.emit('error', DROPPED);
      },
    },
    JobService: {
      WatchJob(call) {
        const rest = EVENTS.slice(call.request.afterSequence);
        for (const event of rest.slice(0, 2)) call.write(event);
        if (rest.length > 2) call.emit('error', DROPPED);
        else call.end();
      },
    },
  });
  const job = client.train({ name: 'm' });
  expect(await job.id()).toBe('job');
  const sequences = [];
  for await (const event of job) sequences.push(event.sequence);
  expect(sequences).toEqual([1, 2, 3, 4, 5]);
  expect(await job.result()).toMatchObject({ name: 'm', version: 3 });
  expect(requestIds).toHaveLength(2);
  expect(requestIds[0]).toMatch(/.{16}/);
  expect(requestIds[1]).toBe(requestIds[0]);
});

test('the result can still be had after leaving the loop over events', async () => {
  const sendAll = (call) => {
    for (const event of EVENTS) call.write(event);
    call.end();
  };
  const client = await scripted({ TrainingService: { Train: sendAll }, JobService: { WatchJob: sendAll } });
  const job = client.train({ name: 'm' });
  for await (const event of job) if (event.step) break;
  expect((await job.result()).version).toBe(3);
});

test('a job that itself fails as UNAVAILABLE is reported, not watched for ever', async () => {
  const client = await scripted({
    TrainingService: {
      Train(call) {
        call.write({ jobId: 'job', sequence: 1, state: 'JOB_STATE_FAILED' });
        call.emit('error', { code: grpc.status.UNAVAILABLE, details: 'no worker' });
      },
    },
  });
  await expect(client.train({ name: 'm' }).result()).rejects.toMatchObject({
    status: 'UNAVAILABLE',
    message: 'no worker',
  });
});

test('a prediction stream answers every request once when its connection keeps dropping', async () => {
  const client = await scripted({
    PredictionService: {
      PredictStream(call) {
        let answered = 0;
        call.on('data', ({ id, model }) => {
          if (answered++ < 7) call.write({ id, model });
          else if (answered === 8) call.emit('error', DROPPED);
        });
        call.on('end', () => answered < 8 && call.end());
      },
    },
  });
  const requests = Array.from({ length: 30 }, (_, i) => ({ id: `id${i % 3}`, model: `m${i}` }));
  const replies = [];
  for await (const { id, model } of client.predictStream(requests)) replies.push({ id, model });
  expect(replies).toEqual(requests);
});

test('only an unreachable server is retried, and the token goes with every attempt', async () => {
  const tokens = [];
  const refusal = { code: grpc.status.NOT_FOUND, details: 'no such model' };
  const GetModel = (call, reply) => reply(tokens.push(call.metadata.get('authorization')[0]) < 3 ? DROPPED : refusal);
  const client = await scripted({ ModelService: { GetModel } }, { token: 'secret' });
  await expect(client.getModel('m')).rejects.toMatchObject({ status: 'NOT_FOUND', message: 'no such model' });
  expect(tokens).toEqual(Array(3).fill('Bearer secret'));
});

test('a large upload goes in chunks, and starts again whole after a drop', async () => {
  const attempts = [];
  const UploadDataset = (call, reply) => {
    const pieces = [];
    attempts.push(pieces);
    call.on('data', (piece) => pieces.push(piece) === 1 && attempts.length === 1 && reply(DROPPED));
    call.on('end', () => reply(null, { id: 'abc' }));
  };
  const client = await scripted({ DatasetService: { UploadDataset } });
  const bytes = Buffer.alloc(5_000_000, 'fitserve');
  expect((await client.uploadDataset({ bytes }, { name: 'big' })).id).toBe('abc');
  expect(attempts[1].map((piece) => piece.name)).toEqual(['big', '', '', '', '', '']);
  expect(attempts[1].at(-1).fileChunk ?? []).toHaveLength(0);
  expect(Buffer.concat(attempts[1].map((piece) => piece.fileChunk)).equals(bytes)).toBe(true);
});

test('rows of every type, and JSON in a Struct, survive the wire', async () => {
  const client = await scripted({
    PredictionService: { Predict: (call, reply) => reply(null, { table: call.request.table }) },
    TrainingService: {
      Train(call) {
        call.write({ jobId: 'job', sequence: 1, result: { model: { hyperparameters: call.request.hyperparameters } } });
        call.end();
      },
    },
  });
  const rows = [
    { n: 1.5, text: 'a', flag: false, when: new Date(5), file: Buffer.from([1]), list: [[1, 2], [3]] },
    { n: null, text: null, flag: null, when: null, file: Buffer.from([2]), list: [] },
  ];
  expect(rowsOfTable((await client.predict({ table: tableFromRows(rows) })).table)).toEqual(rows);
  const hyperparameters = { zero: 0, off: false, blank: '', nothing: null, nested: [{ sizes: [1, 2] }] };
  expect((await client.train({ hyperparameters }).result()).hyperparameters).toEqual(hyperparameters);
});

import { Metadata } from '@grpc/grpc-js';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { generateSeries } from '../../../models/data/series/generate.js';
import {
  byteStringsOf,
  bytesOf,
  encodeByteStrings,
  numbersOf,
  TENSOR_TYPES,
} from '../../../models/data/tensors/elements.js';
import { startTestServer, type TestServer } from '../../support/server.js';
import { columnsOf, failure, floats, importBytes, inferenceClient, node, onnx, scaling, value } from './models.js';

let server: TestServer;
let inference: ReturnType<typeof inferenceClient>;
beforeAll(async () => {
  server = await startTestServer();
  inference = inferenceClient(server.address);
  for (const factor of [2, 3]) await importBytes(server.client, 'm', scaling(factor));
});
afterAll(() => {
  inference.close();
  return server.close();
});

const X = { name: 'x', datatype: 'FP32', shape: [1, 2] };
const REQUEST = { modelName: 'm', inputs: [X], rawInputContents: [floats(1, 2)] };
const infer = (changes = {}) => inference.call('ModelInfer', { ...REQUEST, ...changes });

function rawRequest(modelName: string, tensors: [string, string, number[], Uint8Array][]) {
  const inputs = tensors.map(([name, datatype, shape]) => ({ name, datatype, shape }));
  return { modelName, inputs, rawInputContents: tensors.map((tensor) => tensor[3]) };
}

function outputsOf({ outputs, rawOutputContents }) {
  const read = ({ name, datatype }, data) =>
    datatype === 'BYTES' ? byteStringsOf({ name, data }).map(String) : [...numbersOf(datatype, data)];
  return Object.fromEntries(outputs.map((output, index) => [output.name, read(output, rawOutputContents[index])]));
}

describe('ModelInfer', () => {
  test('answers raw with raw, by version, with the outputs asked for in their order', async () => {
    expect(await infer({ id: 'q' })).toMatchObject({
      id: 'q',
      modelVersion: '2',
      rawOutputContents: [floats(3, 6), floats(4, 8)],
    });
    const reply = await infer({ modelVersion: '1', outputs: [{ name: 'sum' }, { name: 'y' }] });
    expect(reply.rawOutputContents).toEqual([floats(3, 6), floats(2, 4)]);
    expect(outputsOf(await infer({ outputs: [{ name: 'sum' }] }))).toEqual({ sum: [4, 8] });
    const classes = await infer({ outputs: [{ name: 'y', parameters: { classification: { int64Param: 1 } } }] });
    expect(outputsOf(classes)).toEqual({ y: ['6.000000:1'] });
  });

  test('answers typed contents in kind, with 64-bit integers exact', async () => {
    const graph = {
      node: [node('Neg', ['x'], 'y')],
      input: [value('x', 'int64', ['n'])],
      output: [value('y', 'int64', ['n'])],
    };
    await importBytes(server.client, 'negate', onnx(graph));
    const inputs = [{ name: 'x', datatype: 'INT64', shape: [1], contents: { int64Contents: ['9007199254740993'] } }];
    const { outputs } = await inference.call('ModelInfer', { modelName: 'negate', inputs });
    expect(outputs[0].contents.int64Contents).toEqual(['-9007199254740993']);
  });

  test.each([
    [{ inputs: [{ ...X, shape: [2, 1] }] }, /must have the shape \[-1,2\]/],
    [{ inputs: [{ ...X, shape: [-1, 2] }] }, /each from 0/],
    [{ inputs: [{ ...X, datatype: 'INT32' }] }, /must be FP32; got INT32/],
    [{ inputs: [{ ...X, datatype: 'FLOAT' }] }, /unknown type "FLOAT"/],
    [{ inputs: [{ ...X, name: 'z' }] }, /unknown input "z"; valid choices: "x"/],
    [{ rawInputContents: [floats(1)] }, /takes 8 bytes; got 4/],
    [{ rawInputContents: [floats(1, 2), floats(1, 2)] }, /an entry for each of 1 inputs/],
    [{ rawInputContents: [] }, /takes 2 elements in fp32_contents; got 0/],
    [{ inputs: [{ ...X, contents: { fp32Contents: [1, 2] } }] }, /must have no contents/],
    [{ outputs: [{ name: 'z' }] }, /unknown output "z"/],
  ])('refuses %j and disturbs no other call', async (changes, message) => {
    const [bad, good] = await Promise.allSettled([infer(changes), infer()]);
    expect(bad.reason).toMatchObject(failure('INVALID_ARGUMENT', message));
    expect(outputsOf(good.value).y).toEqual([3, 6]);
  });

  test('no request gets INTERNAL', async () => {
    const input = fc.record({
      name: fc.constantFrom('x', '', '__proto__'),
      datatype: fc.constantFrom('FP32', 'FP32', 'constructor', ...TENSOR_TYPES),
      shape: fc.array(fc.constantFrom(0, 1, 2, 2, -1, 2 ** 31, 2 ** 53), { maxLength: 3 }),
    });
    const request = fc.record({
      inputs: fc.array(input, { maxLength: 2 }),
      rawInputContents: fc.array(
        fc.constantFrom(0, 3, 8, 16).map((size) => Buffer.alloc(size)),
        { maxLength: 2 },
      ),
    });
    const refusedOrAnswered = fc.asyncProperty(request, async (changes) => {
      await infer(changes).catch((error) => expect(error.code).toBe(3));
    });
    await fc.assert(refusedOrAnswered, { seed: 1, numRuns: 100 });
    const garbage = new Promise((resolve) =>
      inference.makeUnaryRequest(
        '/inference.GRPCInferenceService/ModelInfer',
        (bytes) => bytes,
        String,
        Buffer.from([10, 200]),
        resolve,
      ),
    );
    expect(await garbage).toMatchObject({ code: 3 });
  });
});

describe("Triton's extensions", () => {
  test('metadata and configuration agree on the batch axis', async () => {
    const metadata = await inference.call('ModelMetadata', { name: 'm' });
    expect(metadata).toMatchObject({
      versions: ['1', '2'],
      platform: 'onnx_onnxv1',
      inputs: [{ ...X, shape: ['-1', '2'] }],
    });
    const { config } = await inference.call('ModelConfig', { name: 'm' });
    expect(config).toMatchObject({ maxBatchSize: 256, input: [{ name: 'x', dataType: 'TYPE_FP32', dims: ['2'] }] });
  });

  test('a stream reports a failure in its reply, or as its status when asked to', async () => {
    const stream = (metadata = new Metadata()) => {
      const call = inference.ModelStreamInfer(metadata);
      call.write({ ...REQUEST, id: 'bad', modelName: 'absent' });
      call.write({ ...REQUEST, id: 'good' });
      return call.end().toArray();
    };
    const replies = Object.fromEntries((await stream()).map((reply) => [reply.inferResponse.id, reply]));
    expect(replies.bad.errorMessage).toMatch(/does not exist/);
    expect(outputsOf(replies.good.inferResponse).y).toEqual([3, 6]);
    await expect(stream(Metadata.fromHttp2Headers({ triton_grpc_error: 'true' }))).rejects.toMatchObject({ code: 5 });
  });

  test('models are loaded from files, counted, unloaded and loaded again', async () => {
    const ready = async (name = 'sent') => (await inference.call('ModelReady', { name })).ready;
    expect(await ready()).toBe(false);
    await inference.call('RepositoryModelLoad', {
      modelName: 'sent',
      parameters: { 'file:1/model.onnx': { bytesParam: scaling(5) } },
    });
    await infer({ modelName: 'sent', inputs: [{ ...X, shape: [2, 2] }], rawInputContents: [floats(1, 2, 3, 4)] });
    expect((await inference.call('ModelStatistics', { name: 'sent' })).modelStats).toMatchObject([
      {
        version: '1',
        inferenceCount: '2',
        executionCount: '1',
        inferenceStats: { success: { count: '1' }, queue: { count: '1' } },
      },
    ]);
    await inference.call('RepositoryModelUnload', { modelName: 'sent' });
    expect([await ready(), (await server.client.getModel('sent')).loaded]).toEqual([false, false]);
    await inference.call('RepositoryModelLoad', { modelName: 'sent' });
    expect(await ready()).toBe(true);
  });
});

describe('models trained here', () => {
  const doubles = (values: ArrayLike<number>) => bytesOf(Float64Array.from(values));

  test('a classifier answers as it does on Predict', async () => {
    const size = [...Array(40).keys()];
    const colour = size.map((row) => (row % 3 ? 'red' : 'blue'));
    const columns = [
      { name: 'size', numbers: size.map((row) => row % 7) },
      { name: 'colour', strings: colour },
    ];
    const label = { name: 'label', strings: colour.map((own) => (own === 'red' ? 'warm' : 'cold')) };
    await server.client
      .train({
        name: 'rows',
        estimator: 'linear',
        problem: { targets: ['label'] },
        data: { table: { columns: [...columns, label] } },
      })
      .result();
    expect((await inference.call('ModelMetadata', { name: 'rows' })).inputs).toEqual([
      { name: 'size', datatype: 'FP64', shape: ['-1', '1'] },
      { name: 'colour', datatype: 'BYTES', shape: ['-1', '1'] },
    ]);
    const request = rawRequest('rows', [
      ['colour', 'BYTES', [40, 1], encodeByteStrings(colour)],
      ['size', 'FP32', [40], floats(...columns[0].numbers)],
    ]);
    const answer = outputsOf(await inference.call('ModelInfer', request));
    expect(answer).toEqual(columnsOf(await server.client.predict({ model: 'rows', table: { columns } })));
    expect(answer.prediction).toEqual(label.strings);
    expect(outputsOf(await inference.call('ModelInfer', { ...request, outputs: [{ name: 'p_warm' }] }))).toEqual({
      p_warm: answer.p_warm,
    });
  });

  test('a forecaster answers as it does on Predict, alone and in a batch', async () => {
    const series = generateSeries({ count: 3, length: 72 }).map(({ values, start }) => ({
      start,
      values: [...values],
    }));
    await server.client
      .train({ name: 'series', estimator: 'seasonal-naive', problem: { horizon: 4, frequency: 'h' }, data: { series } })
      .result();
    const requests = series.map((one, id) => ({ model: 'series', series: [one], samples: 2, id: String(id) }));
    const alone = [];
    for (const request of requests) alone.push(await server.client.predict(request));
    const batched = [];
    for await (const reply of server.client.predictStream(requests)) batched[reply.id] = reply;
    expect(batched).toEqual(alone);

    const request = rawRequest('series', [
      ['values', 'FP64', [3, 72], doubles(series.flatMap(({ values }) => values))],
      ['start', 'BYTES', [3, 1], encodeByteStrings(series.map(({ start }) => start))],
    ]);
    const answer = outputsOf(await inference.call('ModelInfer', request));
    const forecasts = alone.map(({ forecasts }) => forecasts[0]);
    expect(answer.mean).toEqual(forecasts.flatMap(({ mean }) => mean));
    expect(answer['0.5'].slice(0, 4)).toEqual(series[0].values.slice(48, 52).map((own) => expect.closeTo(own, 4)));
    expect(answer.times).toEqual(forecasts.flatMap(({ times }) => times));
    const parameters = { horizon: { int64Param: 2 }, quantiles: { stringParam: '0.25' } };
    const { outputs } = await inference.call('ModelInfer', { ...request, parameters, outputs: [{ name: '0.25' }] });
    expect(outputs).toMatchObject([{ name: '0.25', shape: ['3', '2'] }]);
  });
});

// The routes under /v1: records and files for curl, OpenAI's embeddings and models, and reranking.
import { invalidInput, type Table, tableToCsv, valueAt } from '../../../models/index.js';
import type { UploadDatasetRequest__Output } from '../../../proto/generated/fitserve/v1/UploadDatasetRequest.js';
import type { RecordsRequest, TableReply } from '../../api/handlers/records.js';
import { readOptionsFromWire } from '../../api/messages/dataset.js';
import type { PredictRequest } from '../../api/messages/prediction.js';
import { type CallPolicy, codecOf } from '../../api/policy/call-policy.js';
import { decodeRequest, type Service } from '../../api/service.js';
import type { Status } from '../../api/status.js';
import { type Body, codeName, errorBody, jsonBody, mediaType } from './bodies.js';
import { callRoute, type Exchange, type HttpCodec } from './http-call.js';
import { checkTextReply, parseObject } from './json.js';
import { loadProtoJson, type ProtoJson } from './proto-json.js';
import type { HttpRoute } from './route.js';

const [PREDICT, READ, UPLOAD] = ['PredictRequest', 'ReadOptions', 'UploadDatasetRequest'].map(
  (name) => `fitserve.v1.${name}`,
);
/** Proxies refuse a reply whose headers pass 4 KiB. */
const MOST_WARNING_BYTES = 2000;

/** In OpenAI's shape, which its clients turn into their exceptions. */
function encodeError(status: Status): Body {
  const body = errorBody(status, {});
  const type = (body.httpStatus ?? 0) < 500 ? 'invalid_request_error' : 'server_error';
  return { ...body, ...jsonBody({ error: { message: status.details, type, param: null, code: codeName(status) } }) };
}

function asciiJson(value: unknown): string {
  return JSON.stringify(value).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function headersOf({ model, warnings }: Omit<TableReply, 'table'>): Body['headers'] {
  const headers = { 'fitserve-model': `${encodeURIComponent(model.name)}@${model.version}` };
  if (warnings.length === 0) return headers;
  const shown: string[] = [];
  for (const warning of warnings) if (asciiJson([...shown, warning]).length <= MOST_WARNING_BYTES) shown.push(warning);
  const more = warnings.length - shown.length;
  if (more > 0) shown.push(`${more} more warnings do not fit a header`);
  return { ...headers, 'fitserve-warnings': asciiJson(shown) };
}

/** curl calls every body a form unless told otherwise, so any other type is told by its first mark. */
function formatOf(type: string, body: Buffer): RecordsRequest['format'] {
  if (type.startsWith('image/')) return 'image';
  if (type.includes('json')) return 'json';
  return type !== 'text/csv' && /^\uFEFF?\s*[[{]/.test(body.toString('utf8', 0, 256)) ? 'json' : 'csv';
}

function recordsOf({ rowCount, columns }: Table): object[] {
  return Array.from({ length: rowCount }, (_, row) =>
    Object.fromEntries(
      columns.map((column) => {
        const value = valueAt(column, row);
        return [column.name, value instanceof Uint8Array ? Buffer.from(value).toString('base64') : value];
      }),
    ),
  );
}

function recordsCodec(prediction: Service, datasets: Service): HttpCodec<RecordsRequest, TableReply> {
  const [codec, uploads] = [codecOf(prediction, 'Predict'), codecOf(datasets, 'UploadDataset')];
  return {
    async decode(exchange) {
      const { query } = exchange;
      const json = await loadProtoJson();
      const namesIn = (type: string): string[] => json.queryFields(type).map(({ name }) => name);
      const asked = { ...json.ofQuery(PREDICT, query, namesIn(READ)), model: exchange.segment(0) };
      const request = decodeRequest(codec, json.toBinary(PREDICT, asked, 'query')) as PredictRequest;
      const options = json.ofQuery(READ, query, namesIn(PREDICT));
      const upload = decodeRequest(
        uploads,
        json.toBinary(UPLOAD, { options }, 'query'),
      ) as UploadDatasetRequest__Output;
      const body = await exchange.body();
      const format = formatOf(mediaType(exchange.header('content-type')), body);
      return { request, body, format, read: readOptionsFromWire(upload.options) };
    },
    encode(reply, { format }, exchange) {
      const { table } = reply;
      const lengths = table.columns.map((own) => (own.type === 'list' ? own.offsets[table.rowCount] : table.rowCount));
      checkTextReply(
        lengths.reduce((sum, length) => sum + length, 0),
        'send fewer rows at a time',
      );
      const asked = /text\/csv|application\/json/.exec(exchange.header('accept') ?? '')?.[0] ?? format;
      const body = asked.endsWith('csv')
        ? { type: 'text/csv; charset=utf-8', content: tableToCsv(table) }
        : jsonBody(recordsOf(table));
      return { ...body, headers: headersOf(reply) };
    },
    encodeError,
  };
}

/** The body is the file, and the query holds its name and how to read it. */
function uploadCodec(datasets: Service): HttpCodec<AsyncIterable<object>, unknown> {
  const codec = codecOf(datasets, 'UploadDataset');
  let json: ProtoJson;
  async function* pieces(first: object, exchange: Exchange): AsyncGenerator<object> {
    const empty = decodeRequest(codec, Buffer.alloc(0)) as object;
    let fields = first;
    for await (const fileChunk of exchange.chunks()) {
      yield { ...fields, fileChunk };
      fields = empty;
    }
    if (fields === first) throw invalidInput('request', 'the body is empty; send the file as the body');
  }
  return {
    async decode(exchange) {
      json = await loadProtoJson();
      const { query } = exchange;
      const header = { name: query.get('name'), options: json.ofQuery(READ, query, ['name']) };
      const first = decodeRequest(codec, json.toBinary(UPLOAD, header, 'query'));
      return pieces(first as object, exchange);
    },
    encode: (reply) => jsonBody(json.replyToJson('fitserve.v1.Dataset', codec, reply)),
    encodeError,
  };
}

const INFERENCE_CODEC: HttpCodec<unknown, Omit<TableReply, 'table'> & { json: object; values: number }> = {
  decode: async (exchange) => parseObject(await exchange.body()),
  encode(reply) {
    checkTextReply(reply.values, 'send fewer inputs at a time');
    return { ...jsonBody(reply.json), headers: headersOf(reply) };
  },
  encodeError,
};

const LOOKUP_CODEC: HttpCodec<string, object> = { decode: (call) => call.segment(0), encode: jsonBody, encodeError };

export function plainRoutes(
  services: Record<'plain' | 'prediction' | 'datasets', Service>,
  policy: CallPolicy,
): HttpRoute[] {
  const { plain, prediction, datasets } = services;
  const own = (method: string): ReturnType<CallPolicy['endpoint']> => policy.endpoint(plain, method, 'http');
  return [
    callRoute('POST', '/v1/models/{model}/predict', own('Predict'), recordsCodec(prediction, datasets)),
    callRoute('POST', '/v1/embeddings', own('Embed'), INFERENCE_CODEC),
    callRoute('POST', '/v1/rerank', own('Rerank'), INFERENCE_CODEC),
    callRoute('GET', '/v1/models', own('ListModels'), LOOKUP_CODEC),
    callRoute('GET', '/v1/models/{model}', own('GetModel'), LOOKUP_CODEC),
    callRoute('POST', '/v1/datasets', policy.endpoint(datasets, 'UploadDataset', 'http'), uploadCodec(datasets)),
  ];
}

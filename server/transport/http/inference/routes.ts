// The Open Inference Protocol's REST form, with Triton's extensions.
import protobuf from 'protobufjs';
import { invalidInput, isJsonObject, quote } from '../../../../models/index.js';
import { type InferRequest, inferenceContract } from '../../../api/inference-protocol/contract.js';
import type { InferReply } from '../../../api/inference-protocol/messages.js';
import type { CallPolicy } from '../../../api/policy/call-policy.js';
import type { Service } from '../../../api/service.js';
import type { Status } from '../../../api/status.js';
import { type Body, errorBody, jsonBody } from '../bodies.js';
import { callRoute, type Exchange, type HttpCodec } from '../http-call.js';
import { parseObject } from '../json.js';
import type { HttpRoute } from '../route.js';
import { inferReplyBody } from './infer-reply.js';
import { HEADER_LENGTH, parseInferBody, rawInferBody } from './infer-request.js';

const MODEL_PATHS = ['/v2/models/{model}', '/v2/models/{model}/versions/{version}'];
/** The protocol says "no" to a question of health with a status in the 400s. */
const NOT_READY = 400;

type Message = Record<string, unknown>;

const encodeError = (status: Status): Body => errorBody(status, { error: status.details });
const namedModel = (exchange: Exchange): object => ({ name: exchange.segment(0), version: exchange.segment(1) });

function inSnakeCase(type: protobuf.Type, message: Message): Message {
  const entries = type.fieldsArray.flatMap(({ name, resolvedType: inner, repeated, map }) => {
    const value = message[name];
    if (value === undefined || value === null) return [];
    const convert = (item: unknown): unknown =>
      inner instanceof protobuf.Type && !map ? inSnakeCase(inner, item as Message) : item;
    const key = name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    return [[key, repeated ? (value as unknown[]).map(convert) : convert(value)]];
  });
  return Object.fromEntries(entries);
}

/** Triton's JSON differs from protobuf's: names are in snake case, and 64-bit integers are numbers. */
function tritonJson(method: string, reply: Message): Message {
  const type = inferenceContract().methods[method].resolvedResponseType as protobuf.Type;
  return inSnakeCase(type, type.toObject(type.fromObject(reply), { longs: Number, enums: String, defaults: true }));
}

function healthBody(reply: Message): Body {
  return { ...jsonBody(reply), httpStatus: reply.ready === false ? NOT_READY : 200 };
}

async function loadRequest(exchange: Exchange): Promise<object> {
  const { parameters: given } = parseObject(await exchange.body());
  const files = Object.entries(isJsonObject(given) ? given : {}).map(([key, value]) => {
    if (!key.startsWith('file:')) return [key, { stringParam: value }];
    if (typeof value === 'string') return [key, { bytesParam: Buffer.from(value, 'base64') }];
    throw invalidInput('parameters', `${quote(key)} must be a file in base64`);
  });
  return { modelName: exchange.segment(0), parameters: Object.fromEntries(files) };
}

function inferCodec({ methods }: Service): HttpCodec<InferRequest, InferReply> {
  return {
    async decode(exchange) {
      const [modelName, modelVersion] = [exchange.segment(0), exchange.segment(1)];
      const body = await exchange.body();
      const length = exchange.header(HEADER_LENGTH);
      if (length !== undefined && !(/^\d+$/.test(length) && Number(length) <= body.length)) {
        throw invalidInput(HEADER_LENGTH, `must be from 0 to the body's ${body.length} bytes; got ${quote(length)}`);
      }
      if (length !== '0') return { modelName, modelVersion, ...parseInferBody(body, Number(length ?? body.length)) };
      const metadata = await methods.ModelMetadata.handle(namedModel(exchange) as never, exchange);
      return { modelName, modelVersion, ...rawInferBody(body, (metadata as { inputs: never[] }).inputs) };
    },
    encode: inferReplyBody,
    encodeError,
  };
}

export function inferenceRoutes(service: Service, policy: CallPolicy): HttpRoute[] {
  const route = (
    verb: HttpRoute['method'],
    path: string,
    method: string,
    decode: (exchange: Exchange) => unknown,
    bodyOf: (reply: Message, exchange: Exchange) => Body = jsonBody,
  ): HttpRoute =>
    callRoute(verb, path, policy.endpoint(service, method, 'http'), {
      decode,
      encode: (reply: Message, _, exchange) => bodyOf(tritonJson(method, reply), exchange),
      encodeError,
    });
  const infer = policy.endpoint(service, 'ModelInfer', 'http');
  const indexRequest = async (exchange: Exchange): Promise<object> => ({
    ready: parseObject(await exchange.body()).ready === true,
  });
  return [
    ...MODEL_PATHS.flatMap((path) => [
      callRoute('POST', `${path}/infer`, infer, inferCodec(service)),
      route('GET', path, 'ModelMetadata', namedModel),
      route('GET', `${path}/ready`, 'ModelReady', namedModel, (reply, exchange) =>
        healthBody({ name: exchange.segment(0), ...reply }),
      ),
      route('GET', `${path}/config`, 'ModelConfig', namedModel, ({ config }) => jsonBody(config)),
      route('GET', `${path}/stats`, 'ModelStatistics', namedModel),
    ]),
    route('GET', '/v2', 'ServerMetadata', namedModel),
    route('GET', '/v2/health/live', 'ServerLive', namedModel, healthBody),
    route('GET', '/v2/health/ready', 'ServerReady', namedModel, healthBody),
    route('GET', '/v2/models/stats', 'ModelStatistics', namedModel),
    route('POST', '/v2/repository/index', 'RepositoryIndex', indexRequest, ({ models }) => jsonBody(models)),
    route('POST', '/v2/repository/models/{model}/load', 'RepositoryModelLoad', loadRequest),
    route('POST', '/v2/repository/models/{model}/unload', 'RepositoryModelUnload', loadRequest),
  ];
}

// fitserve.v1 in the Connect protocol: https://connectrpc.com/docs/protocol
import { invalidInput, listChoices, quote } from '../../../../models/index.js';
import { loadContract } from '../../../../proto/contract.js';
import { type CallPolicy, codecOf } from '../../../api/policy/call-policy.js';
import { decodeRequest, type Method, type Service, takesStream } from '../../../api/service.js';
import type { Status } from '../../../api/status.js';
import { type Body, codeName, errorBody, jsonBody, mediaType, sendBody } from '../bodies.js';
import { callRoute, type Exchange, type HttpCodec } from '../http-call.js';
import { parseObject } from '../json.js';
import { loadProtoJson, type ProtoJson } from '../proto-json.js';
import type { HttpRoute } from '../route.js';
import { END_OF_STREAM, envelope, readEnvelopes } from './envelopes.js';

const UNSUPPORTED_MEDIA_TYPE = 415;

/** One method's messages, in JSON or in binary. `load` comes before the other two. */
interface Messages {
  load(): Promise<void>;
  read(bytes: Buffer): unknown;
  write(reply: unknown): string | Uint8Array;
}

function messagesOf(service: Service, name: string): Record<'proto' | 'json', Messages> {
  const codec = codecOf(service, name);
  const method = loadContract().root.lookupService(service.name).methods[name];
  const [request, reply] = [method.resolvedRequestType, method.resolvedResponseType].map(
    (type) => type?.fullName ?? '',
  );
  let json: ProtoJson;
  return {
    proto: {
      load: async () => {},
      read: (bytes) => decodeRequest(codec, bytes),
      write: (message) => codec.responseSerialize(message as never),
    },
    json: {
      async load() {
        json ??= await loadProtoJson();
      },
      read: (bytes) => decodeRequest(codec, json.toBinary(request, parseObject(bytes))),
      write: (message) => JSON.stringify(json.replyToJson(reply, codec, message)),
    },
  };
}

function errorOf(status: Status): object {
  return { code: codeName(status), message: status.details };
}

function unaryCodec(type: string, messages: Messages): HttpCodec<unknown, unknown> {
  return {
    async decode(exchange) {
      await messages.load();
      return messages.read(await exchange.body());
    },
    encode: (reply) => ({ type, content: messages.write(reply) }),
    encodeError: (status) => errorBody(status, errorOf(status)),
  };
}

async function* requestsOf(exchange: Exchange, messages: Messages): AsyncGenerator<unknown> {
  for await (const bytes of readEnvelopes(exchange)) yield messages.read(bytes);
}

async function onlyRequest(requests: AsyncIterator<unknown>): Promise<unknown> {
  const first = await requests.next();
  if (!first.done && (await requests.next()).done) return first.value;
  throw invalidInput('request', `this method takes one message, and got ${first.done ? 'none' : 'more'}`);
}

function streamCodec(type: string, messages: Messages, method: Method): HttpCodec<unknown, unknown> {
  const end = (status: Status): Body => ({
    type,
    content: envelope(JSON.stringify(status.code === 0 ? {} : { error: errorOf(status) }), END_OF_STREAM),
  });
  return {
    async decode(exchange) {
      await messages.load();
      const requests = requestsOf(exchange, messages);
      return takesStream(method) ? requests : onlyRequest(requests);
    },
    encode: (reply) => ({ type, content: envelope(messages.write(reply)) }),
    encodeError: end,
    encodeEnd: end,
  };
}

/** Beyond the protocol, for callers that cannot write envelopes: plain JSON in, and a line for each reply. */
function linesCodec(messages: Messages): HttpCodec<unknown, unknown> {
  const type = 'application/x-ndjson';
  return {
    ...unaryCodec(type, messages),
    encode: (reply) => ({ type, content: `${messages.write(reply)}\n` }),
    encodeEnd: (status) => ({ type, content: status.code ? `${JSON.stringify({ failure: errorOf(status) })}\n` : '' }),
  };
}

function codecsOf(service: Service, name: string): Map<string, HttpCodec<unknown, unknown>> {
  const method = service.methods[name];
  const forms = messagesOf(service, name);
  const codecs = new Map<string, HttpCodec<unknown, unknown>>();
  for (const [form, messages] of Object.entries(forms)) {
    const type = `application/${method.kind === 'unary' ? '' : 'connect+'}${form}`;
    codecs.set(type, method.kind === 'unary' ? unaryCodec(type, messages) : streamCodec(type, messages, method));
  }
  if (method.kind === 'server-stream') codecs.set('application/json', linesCodec(forms.json));
  return codecs;
}

function routeOf(service: Service, name: string, policy: CallPolicy): HttpRoute {
  const endpoint = policy.endpoint(service, name, 'http');
  const path = `/${endpoint.name}`;
  const byType = new Map(
    [...codecsOf(service, name)].map(([type, codec]) => [type, callRoute('POST', path, endpoint, codec)]),
  );
  return {
    method: 'POST',
    path,
    handle(request, response, ...rest) {
      const type = mediaType(request.headers['content-type']);
      const route = byType.get(type);
      if (route) return route.handle(request, response, ...rest);
      const message = `content-type: must be one of ${listChoices(byType.keys())}; got ${quote(type)}`;
      const headers = { 'accept-post': [...byType.keys()].join(', ') };
      sendBody(response, { ...jsonBody({ code: 'unknown', message }), httpStatus: UNSUPPORTED_MEDIA_TYPE, headers });
    },
  };
}

export function connectRoutes(services: Service[], policy: CallPolicy): HttpRoute[] {
  return services.flatMap((service) => Object.keys(service.methods).map((name) => routeOf(service, name, policy)));
}

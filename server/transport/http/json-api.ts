// The contract as JSON over HTTP. Messages pass through the same codecs and handlers as they do on gRPC.
import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type protobuf from 'protobufjs';
import { checkLimit, FitserveError, invalidInput, isJsonObject, messageOf } from '../../../models/index.js';
import { loadContract, serviceDefinition } from '../../../proto/contract.js';
import { fromWire, toWire } from '../../../proto/plain.js';
import type { Authorizer } from '../../api/security/tokens.js';
import type { Call, Method, Service } from '../../api/service.js';
import { statusOf } from '../../api/status.js';
import type { Logger } from '../../telemetry/log.js';
import type { HttpRoute } from './http-server.js';
import { checkSameOrigin } from './same-origin.js';

const PACKAGE = 'fitserve.v1.';
const UPLOAD = 'UploadDataset';

interface Codec {
  decode(json: unknown): never;
  encode(reply: unknown): string;
}

function codecOf(service: string, name: string): Codec {
  const wire = serviceDefinition(service)[name];
  const { resolvedRequestType, resolvedResponseType } = loadContract().root.lookupService(PACKAGE + service).methods[
    name
  ];
  return {
    decode(json) {
      try {
        if (!isJsonObject(json)) throw new Error('it must be an object');
        return wire.requestDeserialize(
          wire.requestSerialize(toWire(resolvedRequestType as protobuf.Type, json)),
        ) as never;
      } catch (error) {
        throw invalidInput('request', messageOf(error));
      }
    },
    encode(reply) {
      const complete = wire.responseDeserialize(wire.responseSerialize(reply as object));
      return `${JSON.stringify(fromWire(resolvedResponseType as protobuf.Type, complete))}\n`;
    },
  };
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw invalidInput('request', `is not JSON: ${messageOf(error)}`);
  }
}

async function readJson(request: IncomingMessage): Promise<unknown> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    checkLimit('max-message-bytes', size, 'bytes of the request');
    chunks.push(chunk);
  }
  return parseJson(Buffer.concat(chunks).toString());
}

/** The body is the file, and the query's `header` holds the other fields of the first piece. */
async function* uploadPieces(request: IncomingMessage, codec: Codec): AsyncGenerator<never> {
  const header = parseJson(new URLSearchParams(request.url?.split('?')[1]).get('header') ?? '{}');
  let first = isJsonObject(header) ? header : {};
  for await (const fileChunk of request.iterator({ destroyOnReturn: false })) {
    yield codec.decode({ ...first, fileChunk });
    first = {};
  }
}

function callOf(request: IncomingMessage, response: ServerResponse): Call {
  const leaving = new AbortController();
  response.on('close', () => leaving.abort(new FitserveError('cancelled', 'the caller went away')));
  return {
    signal: leaving.signal,
    get cancelled(): boolean {
      return leaving.signal.aborted;
    },
    deadline: Infinity,
    header: (name) => request.headers[name]?.toString(),
  };
}

/** A line for each reply. A failure after the first is a last line, `{"failure": …}`. */
async function sendLines(
  replies: AsyncIterable<unknown>,
  codec: Codec,
  response: ServerResponse,
  { signal }: Call,
  log: Logger,
): Promise<void> {
  try {
    for await (const reply of replies)
      if (!response.write(codec.encode(reply))) await once(response, 'drain', { signal });
    response.end();
  } catch (error) {
    if (!response.headersSent) throw error;
    if (!signal.aborted) response.end(`${JSON.stringify({ failure: statusOf(error, log).details })}\n`);
  }
}

/** Every unary call and server stream, and the upload of a data set, at `/api/SERVICE/METHOD`. */
export function apiRoutes(services: Service[], authorizer: Authorizer, log: Logger): HttpRoute[] {
  const routeOf = (service: string, name: string, method: Method): HttpRoute[] => {
    if (method.kind === 'bidirectional' || (method.kind === 'client-stream' && name !== UPLOAD)) return [];
    const handle: HttpRoute['handle'] = async (request, response) => {
      checkSameOrigin(request, authorizer.enabled);
      const [codec, call] = [codecOf(service, name), callOf(request, response)];
      response.setHeader('content-type', 'application/json').setHeader('cache-control', 'no-store');
      if (method.kind === 'client-stream')
        response.end(codec.encode(await method.handle(uploadPieces(request, codec), call)));
      else if (method.kind === 'unary')
        response.end(codec.encode(await method.handle(codec.decode(await readJson(request)), call)));
      else await sendLines(method.handle(codec.decode(await readJson(request)), call), codec, response, call, log);
    };
    return [{ method: 'POST', path: `/api/${service}/${name}`, access: method.access, handle }];
  };
  return services
    .filter(({ name }) => name.startsWith(PACKAGE))
    .flatMap((service) =>
      Object.entries(service.methods).flatMap(([name, method]) =>
        routeOf(service.name.slice(PACKAGE.length), name, method),
      ),
    );
}

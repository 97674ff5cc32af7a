import { join } from 'node:path';
import protobuf from 'protobufjs';
import { LOADER_OPTIONS, PROTO_ROOT } from '../../../proto/contract.js';
import type { InferParameter__Output } from '../../../proto/generated/inference/InferParameter.js';
import { checkMessageParts } from '../messages/message-size.js';
import type { Codec } from '../service.js';

export const INFERENCE_SERVICE = 'inference.GRPCInferenceService';

/** A 64-bit integer as protobufjs holds it. */
export interface Long {
  low: number;
  high: number;
  toNumber(): number;
  toString(): string;
}

export type Parameters = Record<string, Omit<InferParameter__Output, 'int64Param' | 'uint64Param'>>;

export interface InferTensor {
  name: string;
  datatype: string;
  shape: (Long | number)[];
  parameters: Parameters;
  contents: Record<string, (number | boolean | Long | Uint8Array)[]> | null;
}

/** A ModelInferRequest as it is decoded, with no copy made and no 64-bit integer rounded. */
export interface InferRequest {
  modelName: string;
  modelVersion: string;
  id: string;
  parameters: Parameters;
  inputs: InferTensor[];
  outputs: { name: string; parameters: Parameters }[];
  rawInputContents: Buffer[];
  wireBytes?: number;
}

export function axisOf(size: Long | number): number {
  return typeof size === 'number' ? size : size.toNumber();
}

export function parameterValue(parameters: Parameters, name: string): string | number | boolean | undefined {
  const parameter = Object.hasOwn(parameters, name) ? parameters[name] : undefined;
  if (!parameter?.parameterChoice) return undefined;
  const value = (parameter as Record<string, string | number | boolean | Long>)[parameter.parameterChoice];
  return typeof value === 'object' ? value.toNumber() : value;
}

function codecOf(method: protobuf.Method): Codec {
  const [request, reply] = [method.resolvedRequestType, method.resolvedResponseType] as protobuf.Type[];
  const decode = (bytes: Buffer): protobuf.Message => {
    checkMessageParts(bytes, request);
    return request.decode(bytes);
  };
  if (request.name !== 'ModelInferRequest') {
    return {
      requestDeserialize: (bytes) => request.toObject(decode(bytes), LOADER_OPTIONS),
      responseSerialize: (message) => reply.encode(reply.fromObject(message)).finish(),
    };
  }
  return {
    requestDeserialize(bytes) {
      const message = decode(bytes) as unknown as InferRequest;
      message.wireBytes = bytes.length;
      return message;
    },
    responseSerialize: (message) => reply.encode(message).finish(),
  };
}

let service: protobuf.Service | undefined;

export function inferenceContract(): protobuf.Service {
  service ??= protobuf
    .loadSync(join(PROTO_ROOT, 'inference/inference.proto'))
    .resolveAll()
    .lookupService(INFERENCE_SERVICE);
  return service;
}

export function inferenceCodecs(): Record<string, Codec> {
  return Object.fromEntries(inferenceContract().methodsArray.map((own) => [own.name, codecOf(own)]));
}

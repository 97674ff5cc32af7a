// An inference request in the protocol's JSON, with Triton's binary tensors after it.
import {
  elementCount,
  encodeByteStrings,
  encodeNumbers,
  invalidInput,
  isJsonObject,
  type Json,
  type JsonObject,
  quote,
  type TensorType,
  tensorField,
  tensorTypeOf,
} from '../../../../models/index.js';
import type { InferRequest, InferTensor, Parameters } from '../../../api/inference-protocol/contract.js';
import { parseObject } from '../json.js';

export const HEADER_LENGTH = 'inference-header-content-length';

const PARAMETER_FIELDS: Record<string, string> = { string: 'stringParam', number: 'doubleParam', boolean: 'boolParam' };
/** `parseObject` keeps these as text, since a JSON number cannot hold them. */
const SPELT_NUMBER = /^(?:NaN|-?Infinity|-?\d{16,40})$/;

export type InferBody = Omit<InferRequest, 'modelName' | 'modelVersion'>;

/** One that is a list or an object is nothing that this server reads, and is ignored as on gRPC. */
function parametersOf(given: Json | undefined, field: string): Parameters {
  if (given === undefined || given === null) return {};
  if (!isJsonObject(given)) throw invalidInput(field, `must be an object; got ${quote(given)}`);
  const entries = Object.entries(given).flatMap(([name, value]) => {
    const choice = PARAMETER_FIELDS[typeof value];
    return choice ? [[name, { parameterChoice: choice, [choice]: value }]] : [];
  });
  return Object.fromEntries(entries);
}

function namedObjects(given: Json | undefined, field: string): (JsonObject & { name: string })[] {
  const list = given ?? [];
  if (Array.isArray(list) && list.every((item) => isJsonObject(item) && typeof item.name === 'string')) {
    return list as (JsonObject & { name: string })[];
  }
  throw invalidInput(field, `must be a list of objects that each have a name; got ${quote(given)}`);
}

function isSize(value: Json | undefined): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

function encodeElements(type: TensorType, elements: Json[], field: string): Uint8Array {
  const wrong = (index: number, kind: string): Error =>
    invalidInput(field, `element ${index} must be ${kind} for the type ${type}; got ${quote(elements[index])}`);
  if (type === 'BYTES') {
    return encodeByteStrings(
      elements.map((element, index) => {
        if (typeof element === 'string' || element === null) return element ?? '';
        throw wrong(index, 'a string');
      }),
    );
  }
  const numbers = elements.map((element, index) => {
    if (typeof element === 'number') return element;
    if (element === null) return Number.NaN;
    if (typeof element === 'boolean') return Number(element);
    if (typeof element !== 'string' || !SPELT_NUMBER.test(element)) throw wrong(index, 'a number');
    return type.endsWith('INT64') && /\d/.test(element) ? BigInt(element) : Number(element);
  });
  return encodeNumbers(type, numbers, field);
}

function encodeData(data: Json | undefined, type: TensorType, shape: number[], field: string): Uint8Array {
  if (!Array.isArray(data)) throw invalidInput(field, 'needs a list in data, or the parameter binary_data_size');
  const elements = Array.isArray(data[0]) ? ((data as unknown[]).flat(Infinity) as Json[]) : data;
  if (elements.length === elementCount(shape)) return encodeElements(type, elements, field);
  throw invalidInput(field, `the shape ${quote(shape)} takes ${elementCount(shape)} elements; got ${elements.length}`);
}

/** `jsonBytes` of the body are JSON, and the rest the binary inputs in their order. */
export function parseInferBody(body: Buffer, jsonBytes: number): InferBody {
  const json = parseObject(body.subarray(0, jsonBytes));
  const rawInputContents: Buffer[] = [];
  let offset = jsonBytes;
  const inputs = namedObjects(json.inputs, 'inputs').map(({ name, datatype, shape, data, parameters }): InferTensor => {
    const field = tensorField(name);
    const type = tensorTypeOf(typeof datatype === 'string' ? datatype : '', name);
    if (!Array.isArray(shape) || !shape.every(isSize)) {
      throw invalidInput(field, `shape must be a list of whole numbers of at least 0; got ${quote(shape)}`);
    }
    const tensor = { name, datatype: type, shape, parameters: parametersOf(parameters, field), contents: null };
    const size = isJsonObject(parameters) ? parameters.binary_data_size : undefined;
    if (tensor.parameters.shared_memory_region) rawInputContents.push(Buffer.alloc(0));
    else if (size === undefined) rawInputContents.push(encodeData(data, type, shape, field) as Buffer);
    else if (isSize(size) && offset + size <= body.length) {
      rawInputContents.push(body.subarray(offset, offset + size));
      offset += size;
    } else {
      const left = `${body.length - offset} bytes are left after the JSON, whose length goes in ${HEADER_LENGTH}`;
      throw invalidInput(field, `binary_data_size is ${quote(size)}, but ${left}`);
    }
    return tensor;
  });
  if (offset < body.length) throw invalidInput('request', `${body.length - offset} bytes belong to no input`);
  const id = json.id ?? '';
  if (typeof id !== 'string') throw invalidInput('id', `must be a string; got ${quote(id)}`);
  const outputs = namedObjects(json.outputs, 'outputs').map(({ name, parameters }) => ({
    name,
    parameters: parametersOf(parameters, tensorField(name)),
  }));
  return { id, inputs, outputs, rawInputContents, parameters: parametersOf(json.parameters, 'parameters') };
}

/** Triton's raw form: the body is the only input, and its shape follows from its length. */
export function rawInferBody(
  body: Buffer,
  declared: { name: string; datatype: TensorType; shape: number[] }[],
): InferBody {
  if (declared.length !== 1) throw invalidInput(HEADER_LENGTH, `is 0, but the model has ${declared.length} inputs`);
  const [{ name, datatype, shape: axes }] = declared;
  const count = datatype === 'BYTES' ? 1 : body.length / encodeNumbers(datatype, [0], name).length;
  // The last free axis takes up the rest. Any before it, such as a batch's, is 1.
  const fixed = axes.map((size) => (size < 0 ? 1 : size));
  const free = axes.lastIndexOf(-1);
  const shape = free < 0 ? fixed : fixed.with(free, Math.ceil(count / Math.max(1, elementCount(fixed))));
  return {
    id: '',
    inputs: [{ name, datatype, shape, parameters: {}, contents: null }],
    outputs: [],
    rawInputContents: [datatype === 'BYTES' ? (encodeByteStrings([body]) as Buffer) : body],
    parameters: parametersOf({ binary_data_output: true }, 'parameters'),
  };
}

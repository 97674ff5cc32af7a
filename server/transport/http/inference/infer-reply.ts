import { isUtf8 } from 'node:buffer';
import {
  byteStringsOf,
  elementCount,
  elementsOf,
  invalidInput,
  type NamedTensor,
  numbersOf,
  tensorField,
} from '../../../../models/index.js';
import { type InferRequest, parameterValue } from '../../../api/inference-protocol/contract.js';
import type { InferReply } from '../../../api/inference-protocol/messages.js';
import type { Body } from '../bodies.js';
import { checkTextReply } from '../json.js';
import { HEADER_LENGTH } from './infer-request.js';

const REMEDY = 'ask for it with the parameter binary_data';

/** JSON has neither NaN nor infinity. Parsers take a number too large for a double as the latter. */
function numberText(value: number): string {
  return Number.isFinite(value) ? String(value) : Number.isNaN(value) ? 'null' : value > 0 ? '1e999' : '-1e999';
}

/** Written by hand, so that a 64-bit integer keeps its digits. */
function dataText(tensor: NamedTensor): string {
  const { name, type, data } = tensor;
  if (type === 'BYTES') {
    const strings = byteStringsOf(tensor);
    if (strings.every((bytes) => isUtf8(bytes))) return JSON.stringify(strings.map(String));
    throw invalidInput(tensorField(name), `is not UTF-8 text, so JSON cannot hold it; ${REMEDY}`);
  }
  if (type === 'BOOL') return JSON.stringify(Array.from(data, Boolean));
  if (type.includes('INT')) return `[${elementsOf(type, data).join()}]`;
  const numbers = numbersOf(type, data);
  return `[${numbers.every(Number.isFinite) ? numbers.join() : Array.from(numbers, numberText).join()}]`;
}

function wantsBinary({ outputs, parameters }: InferRequest, name: string): boolean {
  const own = outputs.find((output) => output.name === name)?.parameters ?? {};
  return (parameterValue(own, 'binary_data') ?? parameterValue(parameters, 'binary_data_output')) === true;
}

/** `object` as JSON, with one more field whose value is JSON already. */
function withField(object: object, name: string, text: string): string {
  return `${JSON.stringify(object).slice(0, -1)},"${name}":${text}}`;
}

/** The request's inputs were raw, and so are the reply's outputs. */
export function inferReplyBody(reply: InferReply, request: InferRequest): Body {
  const { outputs = [], rawOutputContents = [] } = reply;
  const binary: Uint8Array[] = [];
  let values = 0;
  const texts = outputs.map(({ name, datatype, shape }, index) => {
    const data = rawOutputContents[index];
    if (wantsBinary(request, name)) {
      binary.push(data);
      return JSON.stringify({ name, datatype, shape, parameters: { binary_data_size: data.length } });
    }
    values += elementCount(shape);
    checkTextReply(values, REMEDY);
    return withField({ name, datatype, shape }, 'data', dataText({ name, type: datatype, shape, data }));
  });
  const given = reply.parameters && Object.entries(reply.parameters);
  const head = {
    model_name: reply.modelName,
    model_version: reply.modelVersion,
    id: reply.id || undefined,
    parameters: given && Object.fromEntries(given.map(([name, choice]) => [name, Object.values(choice)[0]])),
  };
  const text = withField(head, 'outputs', `[${texts.join()}]`);
  if (binary.length === 0) return { type: 'application/json', content: text };
  const json = Buffer.from(text);
  const headers = { [HEADER_LENGTH]: json.length };
  return { type: 'application/octet-stream', content: Buffer.concat([json, ...binary]), headers };
}

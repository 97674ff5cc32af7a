// ModelInfer's messages as tensors and options, and back.

import {
  byteStringsOf,
  elementCount,
  elementsOf,
  encodeByteStrings,
  encodeNumbers,
  FitserveError,
  invalidInput,
  type NamedTensor,
  type PredictOptions,
  quote,
  type TensorType,
  tensorField,
  tensorTypeOf,
} from '../../../models/index.js';
import { checkOptions } from '../messages/prediction.js';
import { axisOf, type InferRequest, type InferTensor, type Parameters, parameterValue } from './contract.js';

const CONTENTS_FIELDS: Partial<Record<TensorType, string>> = {
  BOOL: 'boolContents',
  INT8: 'intContents',
  INT16: 'intContents',
  INT32: 'intContents',
  INT64: 'int64Contents',
  UINT8: 'uintContents',
  UINT16: 'uintContents',
  UINT32: 'uintContents',
  UINT64: 'uint64Contents',
  FP32: 'fp32Contents',
  FP64: 'fp64Contents',
  BYTES: 'bytesContents',
};

export interface InferReply {
  modelName?: string;
  modelVersion?: string;
  id: string;
  parameters?: Record<string, object>;
  outputs?: { name: string; datatype: TensorType; shape: number[]; contents?: object }[];
  rawOutputContents?: Uint8Array[];
}

function typedContents({ name, contents }: InferTensor, type: TensorType, shape: number[]): Uint8Array {
  const field = tensorField(name);
  const source = CONTENTS_FIELDS[type];
  if (!source) throw invalidInput(field, `${type} must be sent in raw_input_contents`);
  const values = contents?.[source] ?? [];
  if (values.length !== elementCount(shape)) {
    const needed = `${elementCount(shape)} elements in ${source.replace('Contents', '_contents')}`;
    throw invalidInput(field, `${type} of shape ${quote(shape)} takes ${needed}; got ${values.length}`);
  }
  if (type === 'BYTES') return encodeByteStrings(values as Uint8Array[]);
  const numbers = type.endsWith('INT64') ? values.map((value) => BigInt(String(value))) : values.map(Number);
  return encodeNumbers(type, numbers, field);
}

export function refuseSharedMemory({ name, parameters }: { name: string; parameters: Parameters }): void {
  if (!parameters.shared_memory_region) return;
  throw new FitserveError('unsupported', `${tensorField(name)}: shared memory is not supported`);
}

export function tensorsOfRequest({ inputs, rawInputContents: raw }: InferRequest): NamedTensor[] {
  if (raw.length > 0 && raw.length !== inputs.length) {
    throw invalidInput(
      'raw_input_contents',
      `must have an entry for each of ${inputs.length} inputs; got ${raw.length}`,
    );
  }
  return inputs.map((input, index) => {
    const { name } = input;
    const type = tensorTypeOf(input.datatype, name);
    const shape = input.shape.map(axisOf);
    refuseSharedMemory(input);
    if (raw.length === 0) return { name, type, shape, data: typedContents(input, type, shape) };
    if (input.contents && Object.values(input.contents).some((values) => values.length > 0)) {
      throw invalidInput(tensorField(name), 'must have no contents when raw_input_contents is used');
    }
    return { name, type, shape, data: raw[index] };
  });
}

export function wholeParameter(parameters: Parameters, name: string): number | undefined {
  const given = parameterValue(parameters, name);
  if (given === undefined) return undefined;
  const value = typeof given === 'boolean' ? Number.NaN : Number(given);
  if (Number.isInteger(value) && value >= 0) return value;
  throw invalidInput(`parameter ${quote(name)}`, `must be a whole number of at least 0; got ${quote(given)}`);
}

/** Parameters that are not ours, such as `priority`, are ignored, as the protocol asks. */
export function optionsOfRequest({ parameters }: InferRequest): PredictOptions {
  const options: PredictOptions = {};
  for (const name in parameters) {
    const value = parameterValue(parameters, name);
    if (name === 'horizon' || name === 'samples' || name === 'seed') {
      const whole = wholeParameter(parameters, name);
      if (whole) options[name] = whole;
    } else if (name === 'member' && value) options.member = String(value);
    else if (name === 'quantiles') options.quantiles = String(value).split(',').map(Number);
  }
  return checkOptions(options);
}

function contentsOf(tensor: NamedTensor): object {
  const { type, data } = tensor;
  const convert = type.endsWith('INT64') ? String : Number;
  const values =
    type === 'BYTES' ? byteStringsOf(tensor) : Array.from<unknown, unknown>(elementsOf(type, data), convert);
  return { [CONTENTS_FIELDS[type] as string]: values };
}

/** Raw when the request was, and when some output has no other form. */
export function replyOf(
  request: InferRequest,
  model: { name: string; version: number },
  tensors: NamedTensor[],
): InferReply {
  const raw = request.rawInputContents.length > 0 || tensors.some(({ type }) => !CONTENTS_FIELDS[type]);
  return {
    modelName: model.name,
    modelVersion: String(model.version),
    id: request.id,
    outputs: tensors.map((tensor) => {
      const { name, type, shape } = tensor;
      return { name, datatype: type, shape, contents: raw ? undefined : contentsOf(tensor) };
    }),
    rawOutputContents: raw ? tensors.map(({ data }) => data) : undefined,
  };
}

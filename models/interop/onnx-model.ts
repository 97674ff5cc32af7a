import { isUtf8 } from 'node:buffer';
import type { Runtime } from '../core/context.js';
import type { NamedTensor, TensorSchema, TensorType } from '../data/tensor.js';
import { tensorField } from '../data/tensors/check.js';
import {
  byteStringsOf,
  bytesOf,
  elementsOf,
  encodeByteStrings,
  encodeNumbers,
  numbersOf,
} from '../data/tensors/elements.js';
import { decodeOnnx } from '../engine/onnx/codec.js';
import { ELEMENT_TYPES, type OnnxValueInfo } from '../engine/onnx/model.js';
import { openSession, type Session, type SessionTensor } from '../engine/session.js';
import { FitserveError, invalidInput, messageOf, quote } from '../support/errors.js';
import { checkLimit } from '../support/limits.js';
import { adaptBoundary, classesOf, isBfloat16, widenedName } from './onnx-boundary.js';
import { inputsWithDefaults, OverridingSessions } from './onnx-defaults.js';
import { withPortableLocale } from './onnx-locale.js';
import type { TensorModel } from './tensor-model.js';

const SESSION_TYPES = {
  BOOL: 'bool',
  INT8: 'int8',
  INT16: 'int16',
  INT32: 'int32',
  INT64: 'int64',
  UINT8: 'uint8',
  UINT16: 'uint16',
  UINT32: 'uint32',
  UINT64: 'uint64',
  FP16: 'float16',
  FP32: 'float32',
  FP64: 'float64',
  BYTES: 'string',
} as const;
const TENSOR_TYPES = new Map(
  Object.entries(SESSION_TYPES).map(([ours, theirs]) => [theirs as string, ours as TensorType]),
);

function toFeed(tensor: NamedTensor): SessionTensor {
  const { type, shape: dims, data } = tensor;
  if (type === 'BF16') return { type: 'float32', dims, data: new Float32Array(numbersOf(type, data)) };
  if (type !== 'BYTES') return { type: SESSION_TYPES[type], dims, data: elementsOf(type, data) };
  const items = byteStringsOf(tensor);
  const binary = items.findIndex((item) => !isUtf8(item));
  if (binary >= 0) throw invalidInput(tensorField(tensor.name), `element ${binary} must be UTF-8 text`);
  // The binding passes C strings, which would end there.
  const cut = items.findIndex((item) => item.includes(0));
  if (cut >= 0) {
    const problem = `element ${cut} holds a NUL byte, which ONNX Runtime cannot be given; remove it, and any padding`;
    throw invalidInput(tensorField(tensor.name), problem);
  }
  return { type: 'string', dims, data: items.map(String) };
}

function fromResult({ name, type }: TensorSchema, { dims, data }: SessionTensor): NamedTensor {
  checkLimit('max-output-values', data.length, 'values of an output');
  const shape = dims as number[];
  if (Array.isArray(data)) return { name, type, shape, data: encodeByteStrings(data) };
  return { name, type, shape, data: type === 'BF16' ? encodeNumbers(type, data, name) : bytesOf(data) };
}

function schemasOf(values: Session['inputs'], narrowNames: string[]): TensorSchema[] {
  return values.map((value) => {
    const type = value.isTensor ? TENSOR_TYPES.get(value.type) : undefined;
    if (!value.isTensor || !type) {
      const problem = `the model's ${quote(value.name)} is ${value.isTensor ? value.type : 'a sequence, map or optional'}`;
      throw new FitserveError('unsupported', `${problem}, which the inference protocols cannot carry`);
    }
    const shape = value.shape.map((size) => (typeof size === 'number' && size >= 0 ? size : -1));
    const narrow = narrowNames.find((name) => widenedName(name) === value.name);
    return narrow === undefined ? { name: value.name, type, shape } : { name: narrow, type: 'BF16', shape };
  });
}

/** One of a type that a request cannot carry keeps its default. */
function optionalSchemaOf({ name = '', type: declared }: OnnxValueInfo): TensorSchema[] {
  const { elemType, shape } = declared?.tensorType ?? {};
  const element = Object.entries(ELEMENT_TYPES).find(([, number]) => number === elemType);
  const type = element && TENSOR_TYPES.get(element[0]);
  return type ? [{ name, type, shape: shape?.dim.map(({ dimValue = -1 }) => dimValue) ?? [], optional: true }] : [];
}

function sessionName({ name, type }: Pick<TensorSchema, 'name' | 'type'>): string {
  return type === 'BF16' ? widenedName(name) : name;
}

/** `bytes` must hold all of the model's data. */
export async function openOnnxModel(bytes: Uint8Array, runtime: Runtime): Promise<TensorModel> {
  const model = decodeOnnx(bytes);
  const { graph } = model;
  const narrowNames = [...graph.input, ...graph.output].filter(isBfloat16).map(({ name = '' }) => name);
  const adapted = (): Uint8Array => adaptBoundary(withPortableLocale(bytes, graph), graph);
  const session = await openSession(adapted(), runtime);
  const overriding = new OverridingSessions(adapted, runtime);
  const optional = inputsWithDefaults(model).flatMap(optionalSchemaOf);
  const scalars = graph.input.filter(({ type }) => type?.tensorType?.shape?.dim.length === 0);
  try {
    const [inputs, outputs] = [session.inputs, session.outputs].map((values) => schemasOf(values, narrowNames));
    const byName = new Map(outputs.map((output) => [output.name, output]));
    const opened: TensorModel = {
      inputs: [...inputs, ...optional],
      outputs,
      scalars: scalars.map(({ name = '' }) => name),
      classes: classesOf(graph),
      async run(tensors, names) {
        const wanted = names.map((name) => byName.get(name) as TensorSchema);
        const feeds = Object.fromEntries(tensors.map((tensor) => [sessionName(tensor), toFeed(tensor)]));
        const overridden = optional.map(({ name }) => name).filter((name) => Object.hasOwn(feeds, name));
        const runOn = (chosen: Session): ReturnType<Session['run']> => chosen.run(feeds, wanted.map(sessionName));
        const running = overridden.length > 0 ? overriding.use(overridden, runOn) : runOn(session);
        const results = await running.catch((error) => {
          throw invalidInput('tensors', `the model cannot run on them: ${messageOf(error)}`);
        });
        return wanted.map((output) => fromResult(output, results[sessionName(output)]));
      },
      exportOnnx: () => bytes,
      dispose: () => overriding.release().finally(() => session.release()),
    };
    if (model.producerName !== 'fitserve') return opened;
    return (await import('./onnx-columns.js')).withColumns(opened, model);
  } catch (error) {
    await session.release();
    throw error;
  }
}

// An ONNX tensor may name a file for its data. ONNX Runtime never sees such a name: the data is put into the graph.
import { posix } from 'node:path';
import { checkInsidePath, type ModelFiles } from '../pretrained/files.js';
import { FitserveError, invalidInput, quote } from '../support/errors.js';
import { encodeField, type Field, fieldsOf, textField } from './onnx-fields.js';

type MessageType = 'model' | 'graph' | 'node' | 'attribute' | 'sparse' | 'function' | 'training' | 'tensor';

/** Every way down to a tensor, by ONNX's field numbers. */
const CHILDREN: Record<MessageType, Record<number, MessageType>> = {
  model: { 7: 'graph', 20: 'training', 25: 'function' },
  graph: { 1: 'node', 5: 'tensor', 15: 'sparse' },
  node: { 5: 'attribute' },
  attribute: { 5: 'tensor', 6: 'graph', 10: 'tensor', 11: 'graph', 22: 'sparse', 23: 'sparse' },
  sparse: { 1: 'tensor', 2: 'tensor' },
  function: { 7: 'node', 11: 'attribute' },
  training: { 1: 'graph', 2: 'graph' },
  tensor: {},
};
const RAW_DATA = 9;
const EXTERNAL_DATA = 13;
const DATA_LOCATION = 14;
const DEEPEST = 100;
/** Protobuf's own limit on a message. */
const LARGEST_MODEL = 2 ** 31 - 1;

type ReadRange = (entries: Map<string, string>) => Promise<Uint8Array>;

async function inlineTensor(fields: Field[], read: ReadRange): Promise<Uint8Array[] | undefined> {
  if (!fields.some(({ number, value }) => number === DATA_LOCATION && value.some(Boolean))) return undefined;
  const entries = fields.filter(({ number }) => number === EXTERNAL_DATA).map(({ value }) => fieldsOf(value));
  const data = await read(new Map(entries.map((entry) => [textField(entry, 1), textField(entry, 2)])));
  const kept = fields.filter(({ number }) => ![RAW_DATA, EXTERNAL_DATA, DATA_LOCATION].includes(number));
  return [...kept.map(({ encoded }) => encoded), ...encodeField(RAW_DATA, [data])];
}

/** Gives nothing when the message needs no change. */
async function inline(
  bytes: Uint8Array,
  type: MessageType,
  read: ReadRange,
  depth = 0,
): Promise<Uint8Array[] | undefined> {
  if (depth > DEEPEST) throw new FitserveError('corrupt-data', `the ONNX model nests more than ${DEEPEST} deep`);
  const fields = fieldsOf(bytes);
  if (type === 'tensor') return inlineTensor(fields, read);
  const pieces: Uint8Array[][] = [];
  let changed = false;
  for (const { number, encoded, value } of fields) {
    const childType = CHILDREN[type][number];
    const child = childType && (await inline(value, childType, read, depth + 1));
    changed ||= child !== undefined;
    pieces.push(child ? encodeField(number, child) : [encoded]);
  }
  return changed ? pieces.flat() : undefined;
}

/** Returns a model that stands alone. `folder` is the model file's own, among `files`. */
export async function inlineExternalData(model: Uint8Array, files: ModelFiles, folder: string): Promise<Uint8Array> {
  const contents = new Map<string, Uint8Array>();
  const read: ReadRange = async (entries) => {
    const field = "the ONNX model's external data";
    const path = posix.join(folder, checkInsidePath(entries.get('location') ?? '', field));
    if (!files.paths.includes(path)) {
      throw invalidInput(field, `${quote(path)} is not among the model's files; import the folder that holds both`);
    }
    const content = contents.get(path) ?? (await files.read(path));
    contents.set(path, content);
    const offset = Number(entries.get('offset') ?? 0);
    const length = Number(entries.get('length') ?? content.length - offset);
    if (offset >= 0 && length >= 0 && offset + length <= content.length)
      return content.subarray(offset, offset + length);
    throw new FitserveError('corrupt-data', `${field}: ${quote(path)} has no ${length} bytes at offset ${offset}`);
  };
  const pieces = await inline(model, 'model', read);
  if (!pieces) return model;
  const size = pieces.reduce((sum, piece) => sum + piece.length, 0);
  if (size <= LARGEST_MODEL) return Buffer.concat(pieces);
  throw new FitserveError('limit-exceeded', `the ONNX model has ${size} bytes with its data, and the most is 2 GiB`);
}

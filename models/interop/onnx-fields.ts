// Edits protobuf messages field by field, so that whatever this release does not know of ONNX passes through intact.
import protobuf from 'protobufjs';
import { bytesOf } from '../data/tensors/elements.js';
import { FitserveError, messageOf } from '../support/errors.js';

const LENGTH_DELIMITED = 2;
const WIRE_TYPES = [0, 1, LENGTH_DELIMITED, 5];

export interface Field {
  number: number;
  /** The whole field, with its tag. */
  encoded: Uint8Array;
  /** Without the tag, and without the length if there is one. */
  value: Buffer;
}

export function fieldsOf(message: Uint8Array): Field[] {
  const bytes = bytesOf(message);
  const reader = protobuf.Reader.create(bytes);
  const fields: Field[] = [];
  try {
    while (reader.pos < reader.len) {
      const start = reader.pos;
      const tag = reader.uint32();
      if (!WIRE_TYPES.includes(tag & 7)) throw new Error(`invalid wire type ${tag & 7} at offset ${start}`);
      const length = (tag & 7) === LENGTH_DELIMITED ? reader.uint32() : undefined;
      const valueStart = reader.pos;
      if (length === undefined) reader.skipType(tag & 7);
      else reader.skip(length);
      const [encoded, value] = [start, valueStart].map((from) => bytes.subarray(from, reader.pos));
      fields.push({ number: tag >>> 3, encoded, value });
    }
  } catch (error) {
    throw new FitserveError('corrupt-data', `the file is not an ONNX model: ${messageOf(error)}`);
  }
  return fields;
}

/** A field that holds bytes or a message, in pieces so that nothing large is copied. */
export function encodeField(number: number, pieces: Uint8Array[]): Uint8Array[] {
  const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
  const head = protobuf.Writer.create().uint32((number << 3) | LENGTH_DELIMITED);
  return [head.uint64(length).finish(), ...pieces];
}

/** The last occurrence counts, as in every protobuf reader. */
export function textField(fields: Field[], number: number): string {
  return fields.findLast((field) => field.number === number)?.value.toString() ?? '';
}

const MODEL_GRAPH = 7;

/** The model with each field of its graph replaced by the pieces that `edit` gives. */
export function editGraph(model: Uint8Array, edit: (field: Field) => Uint8Array[]): Uint8Array {
  const pieces = fieldsOf(model).flatMap(({ number, encoded, value }) =>
    number === MODEL_GRAPH ? encodeField(MODEL_GRAPH, fieldsOf(value).flatMap(edit)) : [encoded],
  );
  return Buffer.concat(pieces);
}

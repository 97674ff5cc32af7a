import { createRequire } from 'node:module';
import type protobuf from 'protobufjs';
import { FitserveError, messageOf } from '../../support/errors.js';
import type { OnnxGraph, OnnxModel } from './model.js';

// Field numbers are ONNX's.
const SCHEMA = `
syntax = "proto2";
message Entry { optional string key = 1; optional string value = 2; }
message Opset { optional string domain = 1; optional int64 version = 2; }
message Tensor {
  repeated int64 dims = 1; optional int32 data_type = 2; repeated bytes string_data = 6; optional string name = 8;
  optional bytes raw_data = 9; repeated Entry external_data = 13; optional int32 data_location = 14;
}
message Attribute {
  optional string name = 1; optional float f = 2; optional int64 i = 3; optional bytes s = 4; optional Tensor t = 5;
  optional Graph g = 6; repeated float floats = 7; repeated int64 ints = 8; repeated bytes strings = 9;
  repeated Tensor tensors = 10; repeated Graph graphs = 11; optional int32 type = 20;
}
message Node {
  repeated string input = 1; repeated string output = 2; optional string name = 3; optional string op_type = 4;
  repeated Attribute attribute = 5; optional string domain = 7;
}
message Dimension { optional int64 dim_value = 1; optional string dim_param = 2; }
message Shape { repeated Dimension dim = 1; }
message TensorType { optional int32 elem_type = 1; optional Shape shape = 2; }
message Container { optional Type elem_type = 1; }
message MapType { optional int32 key_type = 1; optional Type value_type = 2; }
message Type {
  optional TensorType tensor_type = 1; optional Container sequence_type = 4; optional MapType map_type = 5;
  optional Container optional_type = 9;
}
message ValueInfo { optional string name = 1; optional Type type = 2; optional string doc_string = 3; }
message Graph {
  repeated Node node = 1; optional string name = 2; repeated Tensor initializer = 5; repeated ValueInfo input = 11;
  repeated ValueInfo output = 12;
}
message Function { repeated Node node = 7; repeated Attribute attribute_proto = 11; }
message Model {
  optional int64 ir_version = 1; optional string producer_name = 2; optional Graph graph = 7;
  repeated Opset opset_import = 8; repeated Entry metadata_props = 14; repeated Function functions = 25;
}
message EncodedGraph { optional bytes graph = 7; }`;

let root: protobuf.Root | undefined;

/** The library is loaded at first use, since many jobs never touch a graph. */
function schema(message = 'Model'): protobuf.Type {
  root ??= (createRequire(import.meta.url)('protobufjs') as typeof protobuf).parse(SCHEMA).root;
  return root.lookupType(message);
}

export function encodeOnnx(model: OnnxModel): Uint8Array {
  return schema().encode(model).finish();
}

/** Parts laid end to end are the encoding of the whole, so a large graph need never be held as objects. */
export function encodeGraphPart(part: Partial<OnnxGraph>): Uint8Array {
  return schema('Graph').encode(part).finish();
}

export function encodeOnnxOfParts(model: Omit<OnnxModel, 'graph'>, parts: Uint8Array[]): Uint8Array {
  const graph = schema('EncodedGraph').encode({ graph: Buffer.concat(parts) });
  return Buffer.concat([schema().encode(model).finish(), graph.finish()]);
}

/** Fields outside the schema are dropped, so a foreign model must not be encoded again. `rawData` views `bytes`. */
export function decodeOnnx(bytes: Uint8Array): OnnxModel {
  try {
    const message = schema().decode(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
    const model = schema().toObject(message, { longs: Number, arrays: true });
    if (!model.graph) throw new Error('it has no graph');
    return model as OnnxModel;
  } catch (error) {
    throw new FitserveError('corrupt-data', `the file is not an ONNX model: ${messageOf(error)}`);
  }
}

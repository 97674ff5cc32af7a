import protobuf from 'protobufjs';
import { FitserveError, messageOf } from '../../errors.js';
import type { OnnxAttribute, OnnxGraph, OnnxModel, OnnxNode, OnnxSparseTensor, OnnxTensor } from './model.js';

// Field numbers are ONNX's. Every place that can hold a tensor is here, so that none can hide external data.
const SCHEMA = `
syntax = "proto2";
message Entry { optional string key = 1; optional string value = 2; }
message Opset { optional string domain = 1; optional int64 version = 2; }
message Tensor {
  repeated int64 dims = 1; optional int32 data_type = 2; optional string name = 8; optional bytes raw_data = 9;
  repeated Entry external_data = 13; optional int32 data_location = 14;
}
message SparseTensor { optional Tensor values = 1; optional Tensor indices = 2; }
message Attribute {
  optional string name = 1; optional float f = 2; optional int64 i = 3; optional bytes s = 4; optional Tensor t = 5;
  optional Graph g = 6; repeated float floats = 7; repeated int64 ints = 8; repeated bytes strings = 9;
  repeated Tensor tensors = 10; repeated Graph graphs = 11; optional int32 type = 20;
  optional SparseTensor sparse_tensor = 22; repeated SparseTensor sparse_tensors = 23;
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
message ValueInfo { optional string name = 1; optional Type type = 2; }
message Graph {
  repeated Node node = 1; optional string name = 2; repeated Tensor initializer = 5; repeated ValueInfo input = 11;
  repeated ValueInfo output = 12; repeated SparseTensor sparse_initializer = 15;
}
message Function { repeated Node node = 7; repeated Attribute attribute_proto = 11; }
message TrainingInfo { optional Graph initialization = 1; optional Graph algorithm = 2; }
message Model {
  optional int64 ir_version = 1; optional string producer_name = 2; optional Graph graph = 7;
  repeated Opset opset_import = 8; repeated Entry metadata_props = 14; repeated TrainingInfo training_info = 20;
  repeated Function functions = 25;
}`;

let modelType: protobuf.Type | undefined;

function schema(): protobuf.Type {
  modelType ??= protobuf.parse(SCHEMA).root.lookupType('Model');
  return modelType;
}

export function encodeOnnx(model: OnnxModel): Uint8Array {
  return schema().encode(model).finish();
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

function* sparseParts(tensors: (OnnxSparseTensor | undefined)[]): Generator<OnnxTensor> {
  for (const tensor of tensors) yield* [tensor?.values, tensor?.indices].filter((part) => part !== undefined);
}

function* attributeTensors(attribute: OnnxAttribute): Generator<OnnxTensor> {
  if (attribute.t) yield attribute.t;
  yield* attribute.tensors ?? [];
  yield* sparseParts([attribute.sparseTensor, ...(attribute.sparseTensors ?? [])]);
  for (const graph of [attribute.g, ...(attribute.graphs ?? [])]) yield* graphTensors(graph);
}

function* nodeTensors(nodes: OnnxNode[]): Generator<OnnxTensor> {
  for (const node of nodes) for (const attribute of node.attribute) yield* attributeTensors(attribute);
}

function* graphTensors(graph: OnnxGraph | undefined): Generator<OnnxTensor> {
  if (!graph) return;
  yield* graph.initializer;
  yield* sparseParts(graph.sparseInitializer ?? []);
  yield* nodeTensors(graph.node);
}

function* modelTensors(model: OnnxModel): Generator<OnnxTensor> {
  yield* graphTensors(model.graph);
  for (const { node, attributeProto } of model.functions ?? []) {
    yield* nodeTensors(node);
    for (const attribute of attributeProto) yield* attributeTensors(attribute);
  }
  for (const { initialization, algorithm } of model.trainingInfo ?? []) {
    yield* graphTensors(initialization);
    yield* graphTensors(algorithm);
  }
}

/** Every file that the model names for its data, in subgraphs, attributes and functions too. */
export function externalDataLocations(model: OnnxModel): string[] {
  const locations = new Set<string>();
  for (const { externalData = [], dataLocation } of modelTensors(model)) {
    const named = externalData.filter(({ key }) => key === 'location');
    if (dataLocation && named.length === 0) locations.add('');
    for (const { value } of named) locations.add(value ?? '');
  }
  return [...locations];
}

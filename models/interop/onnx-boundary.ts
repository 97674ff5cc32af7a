// ONNX Runtime's Node binding passes neither maps nor bfloat16, so a graph that has them at its boundary is adapted.
import { encodeOnnx } from '../engine/onnx/codec.js';
import { ELEMENT_TYPES, type OnnxGraph, type OnnxNode, type OnnxValueInfo } from '../engine/onnx/model.js';
import { editGraph, type Field, fieldsOf, textField } from './onnx-fields.js';

const [NODE, INPUT, OUTPUT, VALUE_INFO] = [1, 11, 12, 13];
const INTEGER_ATTRIBUTE = 2;

/** The name of the float32 tensor that stands for a bfloat16 input or output. */
export function widenedName(name: string): string {
  return `${name}#float32`;
}

export function isBfloat16({ type }: OnnxValueInfo): boolean {
  return type?.tensorType?.elemType === ELEMENT_TYPES.bfloat16;
}

function labelsOf({ attribute }: OnnxNode): (string | number)[] | undefined {
  const lists = attribute.filter(({ name }) => name?.startsWith('classlabels_'));
  const labels = lists.flatMap(({ ints = [], strings = [] }) => [...ints, ...strings.map(String)]);
  return labels.length > 0 ? labels : undefined;
}

/** The classes of a scikit-learn classifier, in the order of its probabilities. */
export function classesOf(graph: OnnxGraph): (string | number)[] | undefined {
  const named = graph.node.filter(labelsOf);
  const source = named.find(({ opType }) => opType === 'ZipMap') ?? (named.length === 1 ? named[0] : undefined);
  return source && labelsOf(source);
}

function cast(from: string, to: string, type: number): OnnxNode {
  return { opType: 'Cast', input: [from], output: [to], attribute: [{ name: 'to', type: INTEGER_ATTRIBUTE, i: type }] };
}

function widened({ name = '', type }: OnnxValueInfo): OnnxValueInfo {
  return { name: widenedName(name), type: { tensorType: { ...type?.tensorType, elemType: ELEMENT_TYPES.float32 } } };
}

function matrixOf(zipMap: OnnxNode): OnnxValueInfo {
  const dim = [{ dimParam: 'rows' }, { dimValue: labelsOf(zipMap)?.length }];
  return { name: zipMap.output[0], type: { tensorType: { elemType: ELEMENT_TYPES.float32, shape: { dim } } } };
}

/** Makes each ZipMap output, a map of probabilities a row, the matrix behind it, and each bfloat16 a float32. */
export function adaptBoundary(model: Uint8Array, graph: OnnxGraph): Uint8Array {
  const zipMaps = graph.node.filter(({ opType }) => opType === 'ZipMap');
  const [narrowInputs, narrowOutputs] = [graph.input, graph.output].map((values) => values.filter(isBfloat16));
  if (zipMaps.length + narrowInputs.length + narrowOutputs.length === 0) return model;
  // Some exporters pass the maps on through Identity nodes.
  const matrices = new Map(zipMaps.map((node) => [node.output[0], matrixOf(node)]));
  for (const { opType, input, output } of graph.node) {
    const matrix = opType === 'Identity' && matrices.get(input[0]);
    if (matrix) matrices.set(output[0], { ...matrix, name: output[0] });
  }
  const added: OnnxGraph = {
    node: [
      ...zipMaps.map(({ input, output }) => ({ opType: 'Identity', input, output, attribute: [] })),
      ...narrowInputs.map(({ name = '' }) => cast(widenedName(name), name, ELEMENT_TYPES.bfloat16)),
      ...narrowOutputs.map(({ name = '' }) => cast(name, widenedName(name), ELEMENT_TYPES.float32)),
    ],
    initializer: [],
    input: narrowInputs.map(widened),
    output: graph.output.map((value) =>
      isBfloat16(value) ? widened(value) : (matrices.get(value.name ?? '') ?? value),
    ),
  };
  const isReplaced = ({ number, value }: Field): boolean => {
    if (number === NODE) return textField(fieldsOf(value), 4) === 'ZipMap';
    if (number === INPUT) return narrowInputs.some(({ name }) => name === textField(fieldsOf(value), 1));
    return number === OUTPUT || (number === VALUE_INFO && matrices.has(textField(fieldsOf(value), 1)));
  };
  const kept = editGraph(model, (field) => (isReplaced(field) ? [] : [field.encoded]));
  // A protobuf reader merges a second graph into the first.
  return Buffer.concat([kept, encodeOnnx({ opsetImport: [], graph: added })]);
}

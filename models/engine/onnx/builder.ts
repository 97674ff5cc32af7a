// Writes an ONNX graph node by node. Unlike a traced network, it has strings and float64, and no gradients.
import { bytesOf } from '../../data/tensors/elements.js';
import { FitserveError } from '../../support/errors.js';
import { encodeGraphPart, encodeOnnxOfParts } from './codec.js';
import {
  ELEMENT_TYPES,
  type OnnxAttribute,
  type OnnxGraph,
  type OnnxModel,
  type OnnxNode,
  type OnnxTensor,
  type OnnxValueInfo,
} from './model.js';

/** The name of a tensor in the graph. */
export type Value = string;
/** A number stands for a float64 scalar, and a bigint for an int64 one. */
export type Operand = Value | number | bigint;
export type ElementType = keyof typeof ELEMENT_TYPES;
/** Numbers are integers, except in a `Float32Array`. */
type Attributes = Record<string, number | number[] | Float32Array | string[] | OnnxGraph>;

const OPSET = 17;
const IR_VERSION = 8;
/** Protobuf's limit, less room for the model's own fields. */
const MOST_BYTES = 2 ** 31 - 2 ** 24;
const LARGEST_SHARED_CONSTANT = 64;

function attributeOf([name, value]: [string, Attributes[string]]): OnnxAttribute {
  if (typeof value === 'number') return { name, type: 2, i: value };
  if (value instanceof Float32Array) return { name, type: 6, floats: Array.from(value) };
  if (!Array.isArray(value)) return { name, type: 5, g: value };
  if (typeof value[0] === 'string') return { name, type: 8, strings: value.map((text) => Buffer.from(String(text))) };
  return { name, type: 7, ints: value as number[] };
}

/** A size of −1 is the free count of rows. */
export function valueInfo(name: string, type: ElementType, shape: number[], docString?: string): OnnxValueInfo {
  const dim = shape.map((size) => (size < 0 ? { dimParam: 'rows' } : { dimValue: size }));
  return { name, docString, type: { tensorType: { elemType: ELEMENT_TYPES[type], shape: { dim } } } };
}

export class GraphBuilder {
  private readonly parts: Uint8Array[] = [];
  private readonly opsets = new Map([['', OPSET]]);
  private readonly shared = new Map<string, Value>();
  /** The nodes of the loop that is being written. */
  private body?: OnnxNode[];
  private bytes = 0;
  private count = 0;

  freshName(): Value {
    return `fitserve/${this.count++}`;
  }

  /** Adds ready nodes, initializers, inputs or outputs. */
  add(part: Partial<OnnxGraph>, opsets: OnnxModel['opsetImport'] = []): void {
    for (const { domain = '', version = 1 } of opsets) if (!this.opsets.has(domain)) this.opsets.set(domain, version);
    this.body?.push(...(part.node ?? []));
    const encoded = encodeGraphPart(this.body ? { ...part, node: [] } : part);
    this.parts.push(encoded);
    this.bytes += encoded.length;
    if (this.bytes > MOST_BYTES) {
      const remedy = 'train with fewer trees or folds, or export it as an archive';
      throw new FitserveError('failed-precondition', `the model is past the 2 GiB of an ONNX file; ${remedy}`);
    }
  }

  private constant(type: ElementType, dims: number[], data: Pick<OnnxTensor, 'rawData' | 'stringData'>): Value {
    const small = data.rawData && data.rawData.length <= LARGEST_SHARED_CONSTANT;
    const key = small ? `${type} [${dims}] ${data.rawData?.join()}` : undefined;
    const known = key && this.shared.get(key);
    if (known) return known;
    const name = this.freshName();
    this.add({ initializer: [{ name, dims, dataType: ELEMENT_TYPES[type], ...data }] });
    if (key) this.shared.set(key, name);
    return name;
  }

  /** Float64 in the graph. Single-precision values are stored as they are. */
  numbers(values: ArrayLike<number>, dims = [values.length]): Value {
    if (values instanceof Float32Array) {
      return this.cast(this.constant('float32', dims, { rawData: bytesOf(values) }), 'float64');
    }
    return this.constant('float64', dims, { rawData: bytesOf(Float64Array.from(values)) });
  }

  integers(values: ArrayLike<number | bigint>, dims = [values.length]): Value {
    return this.constant('int64', dims, { rawData: bytesOf(BigInt64Array.from(Array.from(values, BigInt))) });
  }

  strings(values: string[]): Value {
    return this.constant('string', [values.length], { stringData: values.map((text) => Buffer.from(text)) });
  }

  /** An operator with several outputs. */
  ops(opType: string, operands: Operand[], attributes: Attributes, outputs: number, domain?: string): Value[] {
    const input = operands.map((operand) => {
      if (typeof operand === 'string') return operand;
      return typeof operand === 'number' ? this.numbers([operand], []) : this.integers([operand], []);
    });
    const output = Array.from({ length: outputs }, () => this.freshName());
    this.add({ node: [{ opType, domain, input, output, attribute: Object.entries(attributes).map(attributeOf) }] });
    return output;
  }

  op(opType: string, operands: Operand[], attributes: Attributes = {}): Value {
    return this.ops(opType, operands, attributes, 1)[0];
  }

  cast(value: Value, type: ElementType): Value {
    return this.op('Cast', [value], { to: ELEMENT_TYPES[type] });
  }

  /** Applies `step` to each row of a float64 matrix, so that memory does not grow with the rows. */
  mapRows(matrix: Value, widths: [given: number, made: number], step: (row: Value) => Value): Value {
    const [row, node]: [Value, OnnxNode[]] = [this.freshName(), []];
    this.body = node;
    const made = step(row);
    this.body = undefined;
    const [input, output] = [row, made].map((name, i) => [valueInfo(name, 'float64', [widths[i]])]);
    const body = { name: this.freshName(), node, initializer: [], input, output };
    // A scan needs at least one row.
    const padded = this.op('Concat', [matrix, this.numbers(new Float64Array(widths[0]), [1, widths[0]])], { axis: 0 });
    const scanned = this.op('Scan', [padded], { body, num_scan_inputs: 1 });
    return this.op('Slice', [scanned, this.integers([0]), this.integers([-1])]);
  }

  /** Copies in a model that fitserve traced. Gives its outputs by name. */
  inline({ graph, opsetImport }: OnnxModel, inputs: Record<string, Value>): Record<string, Value> {
    const prefix = this.freshName();
    const rename = (name = ''): Value => (Object.hasOwn(inputs, name) ? inputs[name] : name && `${prefix}/${name}`);
    const renamed = <Item extends { name?: string }>(item: Item): Item => ({ ...item, name: rename(item.name) });
    const copy = (own: OnnxGraph): OnnxGraph => ({
      name: own.name,
      initializer: own.initializer.map(renamed),
      input: own.input.map(renamed),
      output: own.output.map(renamed),
      node: own.node.map((node) => ({
        ...node,
        input: node.input.map(rename),
        output: node.output.map(rename),
        attribute: node.attribute.map((attribute) => ({ ...attribute, g: attribute.g && copy(attribute.g) })),
      })),
    });
    const { node, initializer } = copy(graph);
    this.add({ node, initializer }, opsetImport);
    return Object.fromEntries(graph.output.map(({ name }) => [name, rename(name)]));
  }

  finish(name: string, metadata: Record<string, string>): Uint8Array {
    const opsetImport = [...this.opsets].map(([domain, version]) => ({ domain, version }));
    const metadataProps = Object.entries(metadata).map(([key, value]) => ({ key, value }));
    const model = { irVersion: IR_VERSION, producerName: 'fitserve', opsetImport, metadataProps };
    return encodeOnnxOfParts(model, [encodeGraphPart({ name }), ...this.parts]);
  }
}

// Turns traced values into an ONNX graph. Only what the outputs need is written, and equal nodes are written once.
import { bytesOf } from '../../data/tensors/elements.js';
import {
  ELEMENT_TYPES,
  type OnnxAttribute,
  type OnnxGraph,
  type OnnxTensor,
  type OnnxValueInfo,
} from '../onnx/model.js';
import { axisName, type FreeAxis, sizeExpression, TracesDiffer } from './free-axes.js';
import type { Attributes, Body, Node, Value } from './values.js';

export interface Trace {
  inputs: Value[];
  outputs: Record<string, Value>;
}

/** A value as it is in the first trace and in the second. With no free axis the two are one. */
type Pair = [Value, Value];

interface Scope {
  graph: OnnxGraph;
  /** The output names of the nodes and constants written here, by what they compute. */
  written: Map<unknown, string[]>;
}

const ATTRIBUTE_TYPES = { float: 1, int: 2, string: 3, graph: 5, ints: 7 };
const LARGEST_SHARED_CONSTANT = 64;

function attributesOf(attributes: Attributes): OnnxAttribute[] {
  return Object.entries(attributes).map(([name, value]) => {
    if (typeof value === 'number') return { name, type: ATTRIBUTE_TYPES.int, i: value };
    if (typeof value === 'string') return { name, type: ATTRIBUTE_TYPES.string, s: Buffer.from(value) };
    if (Array.isArray(value)) return { name, type: ATTRIBUTE_TYPES.ints, ints: value };
    return { name, type: ATTRIBUTE_TYPES.float, f: value.float };
  });
}

function initializerOf(name: string, { shape, type, data = [] }: Value): OnnxTensor {
  const encoders = {
    float32: () => (data instanceof Float32Array ? data : Float32Array.from(data)),
    int32: () => Int32Array.from(data),
    int64: () => BigInt64Array.from(Array.from(data, BigInt)),
    int8: () => (data instanceof Int8Array ? data : Int8Array.from(data)),
    uint8: () => Uint8Array.from(data),
    bool: () => Uint8Array.from(data),
  };
  return { name, dims: shape, dataType: ELEMENT_TYPES[type], rawData: bytesOf(encoders[type]()) };
}

function sameData({ data: a = [] }: Value, { data: b = [] }: Value): boolean {
  if (a === b) return true;
  for (let i = 0; i < a.length; i++) if (!Object.is(a[i], b[i])) return false;
  return a.length === b.length;
}

function zip(first: Value[], second: Value[]): Pair[] {
  if (first.length !== second.length) throw new TracesDiffer('the number of tensors depends on a free axis');
  return first.map((value, i) => [value, second[i]]);
}

class Emitter {
  private readonly scopes: Scope[] = [];
  private readonly names = new Map<Value, Map<Value, string>>();
  private count = 0;

  constructor(private readonly axes: FreeAxis[]) {}

  graph(level: number, inputs: Pair[], outputs: Pair[], outputNames?: string[]): OnnxGraph {
    const graph: OnnxGraph = { name: `level_${level}`, node: [], initializer: [], input: [], output: [] };
    const outer = this.scopes[level];
    this.scopes[level] = { graph, written: new Map() };
    for (const pair of inputs) {
      graph.input.push(this.describe(this.remember(pair, pair[0].name ?? this.freshName()), pair));
    }
    this.writeAll(outputs);
    for (const [i, pair] of outputs.entries()) {
      // An output must be made in its own graph, and only once. The runtime drops the copies that it can.
      let name = this.nameIn(level, pair);
      const own = pair[0].node && pair[0].level === level && !graph.output.some((output) => output.name === name);
      if (outputNames || !own) {
        const copy = outputNames?.[i] ?? this.freshName();
        graph.node.push({ opType: 'Identity', input: [name], output: [copy], attribute: [] });
        name = copy;
      }
      graph.output.push(this.describe(name, pair));
    }
    this.scopes[level] = outer;
    return graph;
  }

  private freshName(): string {
    return `_${this.count++}`;
  }

  private known([first, second]: Pair): string | undefined {
    return this.names.get(first)?.get(second);
  }

  private remember([first, second]: Pair, name: string): string {
    this.names.set(first, (this.names.get(first) ?? new Map<Value, string>()).set(second, name));
    return name;
  }

  private describe(name: string, [first, second]: Pair): OnnxValueInfo {
    const dim = first.shape.map((length, axis) => {
      if (length < 0) return { dimParam: axisName(length) };
      if (length === second.shape[axis]) return { dimValue: length };
      const free = this.axes.find(({ sizes }) => sizes[0] === length && sizes[1] === second.shape[axis]);
      return free ? { dimParam: axisName(free.marker) } : {};
    });
    return { name, type: { tensorType: { elemType: ELEMENT_TYPES[first.type], shape: { dim } } } };
  }

  /** Depth first, on a stack of its own: an unrolled loop is deeper than the call stack. */
  private writeAll(pairs: Pair[]): void {
    const pending = pairs.toReversed();
    for (let pair = pending.at(-1); pair; pair = pending.at(-1)) {
      const [{ node }, { node: twin }] = pair;
      if (node?.op !== twin?.op) throw new TracesDiffer(`${node?.op} stands where the other trace has ${twin?.op}`);
      if (node && twin && this.known(pair) === undefined) {
        const inputs = zip(...([node, twin].map((each) => each.inputs.filter(Boolean)) as [Value[], Value[]]));
        const missing = inputs.filter((input) => (input[0].node || input[1].node) && this.known(input) === undefined);
        if (missing.length > 0) {
          pending.push(...missing.reverse());
          continue;
        }
        this.writeNode(node, twin);
      }
      pending.pop();
    }
  }

  private writeNode(node: Node, twin: Node): void {
    const { level } = node.outputs[0];
    const input = node.inputs.map((value, i) => (value ? this.nameIn(level, [value, twin.inputs[i] ?? value]) : ''));
    const settings = JSON.stringify(node.attributes);
    if (settings !== JSON.stringify(twin.attributes)) throw new TracesDiffer(`${node.op} depends on a free axis`);
    const key = node.body ? node : `${node.op} ${input} ${settings} ${node.outputs.length}`;
    let output = this.scopes[level].written.get(key);
    if (!output) {
      const attribute = attributesOf(node.attributes);
      if (node.body && twin.body) attribute.push(this.bodyAttribute(node.body, twin.body));
      output = node.outputs.map(() => this.freshName());
      const [, domain, opType] = /^(?:(.*)\.)?(\w+)$/.exec(node.op) ?? [];
      this.scopes[level].graph.node.push({ opType, domain, input, output, attribute });
      this.scopes[level].written.set(key, output);
    }
    for (const [i, pair] of zip(node.outputs, twin.outputs).entries()) this.remember(pair, output[i]);
  }

  private bodyAttribute(body: Body, twin: Body): OnnxAttribute {
    const g = this.graph(body.level, zip(body.inputs, twin.inputs), zip(body.outputs, twin.outputs));
    return { name: 'body', type: ATTRIBUTE_TYPES.graph, g };
  }

  /** Small constants are written in the graph that reads them, where shape inference can see them. */
  private nameIn(level: number, pair: Pair): string {
    const known = this.known(pair);
    if (known !== undefined) return known;
    const [value, twin] = pair;
    if (!value.data) throw new Error('a tensor from inside a scan, or from another trace, is used outside it');
    if (!sameData(value, twin)) {
      const expression = sizeExpression(value, twin, this.axes);
      this.writeAll([[expression, expression]]);
      return this.remember(pair, this.nameIn(level, [expression, expression]));
    }
    const small = value.name === undefined && value.data.length <= LARGEST_SHARED_CONSTANT;
    const key = small ? `${value.type} ${value.shape} ${Array.from(value.data)}` : value;
    const { graph, written } = this.scopes[small ? level : 0];
    const earlier = written.get(key);
    if (earlier) return earlier[0];
    const name = value.name ?? this.freshName();
    graph.initializer.push(initializerOf(name, value));
    written.set(key, [name]);
    return name;
  }

  /** Lets size expressions, which exist in the first trace only, read its inputs. */
  shareInputs(inputs: Value[]): void {
    for (const input of inputs) this.remember([input, input], input.name ?? '');
  }
}

export function emitGraph(first: Trace, second: Trace, axes: FreeAxis[]): OnnxGraph {
  const emitter = new Emitter(axes);
  emitter.shareInputs(first.inputs);
  const outputs = zip(Object.values(first.outputs), Object.values(second.outputs));
  return emitter.graph(0, zip(first.inputs, second.inputs), outputs, Object.keys(first.outputs));
}

// The graph that tracing builds: immutable values, each pointing at the node that makes it.

export type ValueType = 'float32' | 'int32' | 'int64' | 'bool' | 'int8' | 'uint8';

/** The domain of ONNX Runtime's own operators. Their names here start with it. */
export const CONTRIB = 'com.microsoft';

/** Whole numbers, unless wrapped as `{ float }`. */
export type Attributes = Record<string, number | number[] | string | { float: number }>;

/** The step of a loop. Its inputs have the level `level`, and it can read any value of a lower one. */
export interface Body {
  level: number;
  inputs: Value[];
  outputs: Value[];
}

export interface Node {
  op: string;
  /** An optional input that is left out is undefined. */
  inputs: (Value | undefined)[];
  attributes: Attributes;
  outputs: Value[];
  body?: Body;
}

export interface Value {
  shape: number[];
  type: ValueType;
  /** The depth of the innermost loop that it varies in. It is computed there, so invariants leave their loops. */
  level: number;
  node?: Node;
  data?: ArrayLike<number>;
  /** Set on the graph's inputs and on its named constants. */
  name?: string;
  /** Set on a transpose, however it is written. A `lazy` one only turns an image back to channels-last. */
  transposed?: { source: Value; order: number[]; lazy?: boolean };
}

export type Result = Pick<Value, 'shape' | 'type'>;

export function constant(data: ArrayLike<number>, shape: number[], type: ValueType): Value {
  return { shape, type, level: 0, data };
}

export function scalar(value: number, type: ValueType = 'float32'): Value {
  return constant([value], [], type);
}

/** A list of sizes or axes, as ONNX's operators take them. */
export function integers(values: number[]): Value {
  return constant(values, [values.length], 'int64');
}

/** The number in a constant of one element. Named constants are never folded, so that they can be read back. */
export function scalarOf(value: Value): number | undefined {
  return value.data?.length === 1 && value.name === undefined ? value.data[0] : undefined;
}

/** The deepest level outside the body that it reads from. */
function capturedLevel(body: Body): number {
  const seen = new Set<Value>(body.outputs);
  let deepest = 0;
  for (const value of seen) {
    if (value.level < body.level) deepest = Math.max(deepest, value.level);
    else for (const source of sourcesOf(value)) seen.add(source);
  }
  return deepest;
}

function sourcesOf({ node }: Value): Value[] {
  return [...(node?.inputs ?? []), ...(node?.body?.outputs ?? [])].filter((value) => value !== undefined);
}

export function applyMany(
  op: string,
  inputs: Node['inputs'],
  results: Result[],
  attributes: Attributes = {},
  body?: Body,
): Value[] {
  let level = body ? capturedLevel(body) : 0;
  for (const input of inputs) level = Math.max(level, input?.level ?? 0);
  const node: Node = { op, inputs, attributes, outputs: [], body };
  node.outputs = results.map(({ shape, type }) => ({ shape, type, level, node }));
  return node.outputs;
}

export function apply(op: string, inputs: Node['inputs'], result: Result, attributes?: Attributes): Value {
  return applyMany(op, inputs, [result], attributes)[0];
}

/** The first input of the node that makes `value`, if that node is an `op`. */
export function operandOf(value: Value, op: string): Value | undefined {
  return value.node?.op === op ? value.node.inputs[0] : undefined;
}

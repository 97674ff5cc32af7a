// Steps that several fragments share. Fragments compute in float64, and round wherever fitserve stores a float32, since
// a feature that is off in its last bit can fall on the other side of a tree's threshold.
import type { GraphBuilder, Operand, Value } from '../../../engine/onnx/builder.js';
import { FitserveError } from '../../../support/errors.js';
import type { Link } from '../../../training/losses.js';
import { TREE_OPSET } from '../../../trees/onnx.js';

export const single = (graph: GraphBuilder, value: Value): Value => graph.cast(graph.cast(value, 'float32'), 'float64');

/** `ifPresent` where `value` is a number, and `ifMissing` where it is NaN. */
export function wherePresent(graph: GraphBuilder, value: Value, ifPresent: Operand, ifMissing: Operand): Value {
  return graph.op('Where', [graph.op('Equal', [value, value]), ifPresent, ifMissing]);
}

export function takeColumns(graph: GraphBuilder, matrix: Value, columns: ArrayLike<number>): Value {
  return graph.op('Gather', [matrix, graph.integers(columns)], { axis: 1 });
}

/** One column, as [rows]. */
export function takeColumn(graph: GraphBuilder, matrix: Value, column: number): Value {
  return graph.op('Gather', [matrix, BigInt(column)], { axis: 1 });
}

/** [rows] as [rows, 1]. */
export const asColumn = (graph: GraphBuilder, value: Value): Value =>
  graph.op('Unsqueeze', [value, graph.integers([1])]);

export function joinColumns(graph: GraphBuilder, matrices: Value[]): Value {
  return matrices.length === 1 ? matrices[0] : graph.op('Concat', matrices, { axis: 1 });
}

/** A constant [length of each, count of them]. */
export function matrixOfColumns(graph: GraphBuilder, columns: (Float32Array | Float64Array)[]): Value {
  const dims = [columns.length, columns[0].length];
  const values = new (columns[0] instanceof Float32Array ? Float32Array : Float64Array)(dims[0] * dims[1]);
  for (const [i, column] of columns.entries()) values.set(column, i * dims[1]);
  return graph.op('Transpose', [graph.numbers(values, dims)]);
}

export function sumOver(graph: GraphBuilder, value: Value, axis: number, keepdims = 0): Value {
  return graph.op('ReduceSum', [value, graph.integers([axis])], { keepdims });
}

export const sharesOfRow = (graph: GraphBuilder, matrix: Value): Value =>
  graph.op('Div', [matrix, sumOver(graph, matrix, 1, 1)]);

export function affine(graph: GraphBuilder, value: Value, slope: Operand, offset: Operand): Value {
  return graph.op('Add', [graph.op('Mul', [value, slope]), offset]);
}

/** The `count` least along the last axis, ascending, and their places. Of equal ones, the first comes first. */
export function least(graph: GraphBuilder, value: Value, count: number): Value[] {
  return graph.ops('TopK', [value, graph.integers([count])], { largest: 0 }, 2);
}

/** The int64 code of each value among `keys`, whose type it must have; `otherwise` for any other. */
export function lookUp(
  graph: GraphBuilder,
  value: Value,
  keys: string[] | Float32Array | number[],
  { codes = [...keys.keys()], otherwise }: { codes?: number[]; otherwise: number },
): Value {
  const type = keys instanceof Float32Array ? 'floats' : typeof keys[0] === 'string' ? 'strings' : 'int64s';
  const attributes = { [`keys_${type}`]: keys, values_int64s: codes, default_int64: otherwise };
  graph.add({}, [TREE_OPSET]);
  return graph.ops('LabelEncoder', [value], attributes, 1, TREE_OPSET.domain)[0];
}

/** As `applyLink`. */
export function linkFragment(graph: GraphBuilder, { loss, base, centre, scale }: Link, scores: Value): Value {
  switch (loss.name) {
    case 'logistic':
      return graph.op('Softmax', [graph.op('Mul', [scores, graph.numbers([0, 1])])]);
    case 'softmax':
      return graph.op('Softmax', [scores]);
    case 'tweedie':
      return graph.op('Mul', [graph.op('Exp', [scores]), scale]);
    case 'squared':
    case 'huber':
    case 'quantile': {
      const values = affine(graph, scores, scale, centre);
      return base.length > 1 ? least(graph, values, base.length)[0] : values;
    }
  }
}

export function refusal(problem: string, remedy: string): FitserveError {
  return new FitserveError('failed-precondition', `${problem}; ${remedy}, or export it as an archive`);
}

/** Takes what is left of a stored state once every known field is taken out, so that a new field fails to compile. */
export function noFieldLeft(_rest: Record<string, never>): void {}

/** The attributes that TensorFlow.js passes to the kernels here. Each kernel gets its own few. */
export interface KernelAttributes {
  alpha: number;
  axis: number;
  batchDims: number;
  begin: number | number[];
  clipValueMax: number;
  clipValueMin: number;
  constantValue: number;
  dataFormat: 'NHWC' | 'NCHW';
  depth: number;
  dilations: number | [number, number];
  dim: number;
  dimRoundingMode?: 'floor' | 'round' | 'ceil';
  dims: number | number[];
  dtype?: 'float32' | 'int32' | 'bool';
  exclusive: boolean;
  filterShape: Shape4;
  filterSize: number | [number, number];
  inputShape: Shape4;
  k: number;
  keepDims: boolean;
  numOrSizeSplits: number | number[];
  numSegments: number;
  offValue: number;
  onValue: number;
  pad: 'same' | 'valid' | number;
  paddings: [number, number][];
  perm: number[];
  reps: number[];
  reverse: boolean;
  shape: number[];
  size?: number | number[];
  start: number;
  step: number;
  stop: number;
  strides: number | [number, number];
  transposeA: boolean;
  transposeB: boolean;
  value: number;
}

export type Shape4 = [number, number, number, number];

export function positiveAxis(axis: number, rank: number): number {
  return axis < 0 ? axis + rank : axis;
}

/** Sorted, and all of them when none is named. */
export function axesOf(axes: number | number[] | null | undefined, rank: number): number[] {
  const named = axes === null || axes === undefined ? Array.from({ length: rank }, (_, axis) => axis) : [axes].flat();
  return named.map((axis) => positiveAxis(axis, rank)).sort((a, b) => a - b);
}

/** The shape after a reduction that keeps its axes. */
export function keptShape(shape: number[], axes: number[]): number[] {
  return shape.map((length, axis) => (axes.includes(axis) ? 1 : length));
}

export function inversePermutation(order: number[]): number[] {
  return order.map((_, axis) => order.indexOf(axis));
}

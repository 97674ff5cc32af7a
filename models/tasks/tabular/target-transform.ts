export const TARGET_TRANSFORMS = ['none', 'log', 'sqrt'] as const;

/** A numeric label is learned as the logarithm or the root of itself plus `shift`. */
export interface TargetTransform {
  name: 'log' | 'sqrt';
  shift: number;
  /** Predictions are capped here, since undoing a logarithm magnifies any extrapolation. */
  highest: number;
}

export function fitTargetTransform(name: TargetTransform['name'], labels: Float64Array): TargetTransform {
  const sorted = labels.toSorted();
  const low = sorted[0];
  const high = sorted[sorted.length - 1];
  const above = sorted.subarray(sorted.lastIndexOf(low) + 1);
  // With labels at or under zero, the least is moved to a small share of a typical step above it.
  const margin = name === 'log' ? (above.length > 0 ? (above[above.length >> 1] - low) / 10 : 1) : 0;
  return { name, shift: low > 0 ? 0 : margin - low, highest: high + (high - low) };
}

export function transformTarget({ name, shift }: TargetTransform, labels: Float64Array): Float64Array {
  return labels.map((label) => Math[name](Math.max(Number.MIN_VALUE, label + shift)));
}

export function restoreTarget({ name, shift, highest }: TargetTransform, outputs: Float64Array): Float64Array {
  return outputs.map((value) =>
    Math.min(highest, (name === 'log' ? Math.exp(value) : Math.max(0, value) ** 2) - shift),
  );
}

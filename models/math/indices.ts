/** 0, 1, … count − 1. */
export function indices(count: number): Int32Array {
  const all = new Int32Array(count);
  for (let i = 0; i < count; i++) all[i] = i;
  return all;
}

/** At most `most` row numbers, evenly spread but with no period that sorted or cyclic data could fall in step with. */
export function spreadRows(count: number, most: number): Int32Array {
  if (count <= most) return indices(count);
  const rows = new Int32Array(most);
  for (let i = 0; i < most; i++) {
    const start = Math.floor((i * count) / most);
    const width = Math.floor(((i + 1) * count) / most) - start;
    rows[i] = start + Math.floor(((i * Math.SQRT2) % 1) * width);
  }
  return rows;
}

export function gather<Values extends Float32Array | Float64Array | Int32Array>(
  values: Values,
  rows: ArrayLike<number>,
): Values {
  const taken = new (values.constructor as new (length: number) => Values)(rows.length);
  for (let i = 0; i < rows.length; i++) taken[i] = values[rows[i]];
  return taken;
}

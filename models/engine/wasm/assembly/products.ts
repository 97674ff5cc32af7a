function total(lanes: v128): f32 {
  const pairs = f32x4.add(lanes, v128.shuffle<f32>(lanes, lanes, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

function subtractTotals(cell: usize, first: v128, second: v128): void {
  store<f32>(cell, load<f32>(cell) - total(first));
  store<f32>(cell, load<f32>(cell, 4) - total(second), 4);
}

/**
 * Takes the dot products of four f32 rows at `left` with two at `right` from a 4 × 2 tile. Strides and `length` are
 * in bytes, and `length` is a multiple of 16.
 */
export function subtractProducts(
  tile: usize,
  tileStride: usize,
  left: usize,
  right: usize,
  stride: usize,
  length: usize,
): void {
  let a0 = f32x4.splat(0);
  let a1 = a0;
  let b0 = a0;
  let b1 = a0;
  let c0 = a0;
  let c1 = a0;
  let d0 = a0;
  let d1 = a0;
  for (const end = left + length; left < end; left += 16, right += 16) {
    const first = v128.load(right);
    const second = v128.load(right + stride);
    let row = v128.load(left);
    a0 = f32x4.add(a0, f32x4.mul(row, first));
    a1 = f32x4.add(a1, f32x4.mul(row, second));
    row = v128.load(left + stride);
    b0 = f32x4.add(b0, f32x4.mul(row, first));
    b1 = f32x4.add(b1, f32x4.mul(row, second));
    row = v128.load(left + 2 * stride);
    c0 = f32x4.add(c0, f32x4.mul(row, first));
    c1 = f32x4.add(c1, f32x4.mul(row, second));
    row = v128.load(left + 3 * stride);
    d0 = f32x4.add(d0, f32x4.mul(row, first));
    d1 = f32x4.add(d1, f32x4.mul(row, second));
  }
  subtractTotals(tile, a0, a1);
  subtractTotals(tile + tileStride, b0, b1);
  subtractTotals(tile + 2 * tileStride, c0, c1);
  subtractTotals(tile + 3 * tileStride, d0, d1);
}

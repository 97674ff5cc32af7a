/**
 * Copies the rows whose bin has a 0 in `sides` to `left`, which may be `rows` itself, and the others to `right`, in
 * order. Returns how many went left. Each row is written to both, since a branch would be mispredicted half the time.
 */
export function partitionRows(rows: usize, count: i32, column: usize, sides: usize, left: usize, right: usize): i32 {
  const first = left;
  for (const end = rows + (count << 2); rows < end; rows += 4) {
    const row = load<usize>(rows);
    const step = (load<u8>(sides + load<u8>(column + row)) as usize) << 2;
    store<usize>(left, row);
    store<usize>(right, row);
    left += 4 - step;
    right += step;
  }
  return ((left - first) >> 2) as i32;
}

/** The two runs must not overlap. The engine's own copy of shared memory is several times slower. */
export function copyBytes(to: usize, from: usize, bytes: usize): void {
  const end = from + bytes;
  for (; from + 16 <= end; from += 16, to += 16) v128.store(to, v128.load(from));
  for (; from < end; from++, to++) store<u8>(to, load<u8>(from));
}

export function addToScores(scores: usize, rows: usize, count: i32, value: f32): void {
  for (const end = rows + (count << 2); rows < end; rows += 4) {
    const score = scores + (load<usize>(rows) << 2);
    store<f32>(score, load<f32>(score) + value);
  }
}

/** Stores the sums of the rows' gradients and hessians at `total`, as two f64. */
export function sumPairs(pairs: usize, rows: usize, count: i32, total: usize): void {
  let sum = f64x2.splat(0);
  for (const end = rows + (count << 2); rows < end; rows += 4) {
    sum = f64x2.add(sum, f64x2.promote_low_f32x4(v128.load64_zero(pairs + (load<u32>(rows) << 3))));
  }
  v128.store(total, sum);
}

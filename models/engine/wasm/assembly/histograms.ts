// A histogram bin is two f64, the sums of gradients and of hessians, so that one SIMD addition updates it.

function addToBin(histogram: usize, cell: usize, pair: v128): void {
  const bin = histogram + ((load<u8>(cell) as usize) << 4);
  v128.store(bin, f64x2.add(v128.load(bin), pair));
}

/** Copies the rows' (gradient, hessian) pairs to `ordered`, so that each feature reads them in sequence. */
function gatherGradients(pairs: usize, rows: usize, count: i32, ordered: usize, total: usize): void {
  let sum = f64x2.splat(0);
  for (let i: usize = 0; i < (count as usize); i++) {
    const pair = f64x2.promote_low_f32x4(v128.load64_zero(pairs + (load<u32>(rows + (i << 2)) << 3)));
    v128.store(ordered + (i << 4), pair);
    sum = f64x2.add(sum, pair);
  }
  v128.store(total, f64x2.add(v128.load(total), sum));
}

function accumulateOne(rows: usize, count: i32, ordered: usize, column: usize, histogram: usize): void {
  for (const end = rows + (count << 2); rows < end; rows += 4, ordered += 16) {
    addToBin(histogram, column + load<u32>(rows), v128.load(ordered));
  }
}

/** Four features a pass hide the wait when successive rows fall in one bin. `plan` holds (column, offset) pairs. */
function accumulateFour(rows: usize, count: i32, ordered: usize, plan: usize, histogram: usize): void {
  const columnA = load<usize>(plan, 0);
  const columnB = load<usize>(plan, 8);
  const columnC = load<usize>(plan, 16);
  const columnD = load<usize>(plan, 24);
  const binsA = histogram + load<usize>(plan, 4);
  const binsB = histogram + load<usize>(plan, 12);
  const binsC = histogram + load<usize>(plan, 20);
  const binsD = histogram + load<usize>(plan, 28);
  for (const end = rows + (count << 2); rows < end; rows += 4, ordered += 16) {
    const row = load<usize>(rows);
    const pair = v128.load(ordered);
    const a = binsA + ((load<u8>(columnA + row) as usize) << 4);
    const b = binsB + ((load<u8>(columnB + row) as usize) << 4);
    const c = binsC + ((load<u8>(columnC + row) as usize) << 4);
    const d = binsD + ((load<u8>(columnD + row) as usize) << 4);
    v128.store(a, f64x2.add(v128.load(a), pair));
    v128.store(b, f64x2.add(v128.load(b), pair));
    v128.store(c, f64x2.add(v128.load(c), pair));
    v128.store(d, f64x2.add(v128.load(d), pair));
  }
}

export function subtractHistogram(from: usize, other: usize, bytes: usize): void {
  for (const end = from + bytes; from < end; from += 16, other += 16) {
    v128.store(from, f64x2.sub(v128.load(from), v128.load(other)));
  }
}

/**
 * Fills the bins of `features` features from the rows. `plan` has one more pair after theirs, whose offset ends them.
 * Rows go in blocks of `blockRows`, whose gradients stay in the cache. `scratch` gets the rows' sums, and then a block.
 */
export function sumHistograms(
  pairs: usize,
  rows: usize,
  count: i32,
  plan: usize,
  features: i32,
  histogram: usize,
  scratch: usize,
  blockRows: i32,
): void {
  const planEnd = plan + (features << 3);
  const zero = f64x2.splat(0);
  for (let at = load<usize>(plan, 4), end = load<usize>(planEnd, 4); at < end; at += 16)
    v128.store(histogram + at, zero);
  v128.store(scratch, zero);
  const ordered = scratch + 16;
  for (; count > 0; count -= blockRows, rows += blockRows << 2) {
    const size = min(count, blockRows);
    gatherGradients(pairs, rows, size, ordered, scratch);
    let at = plan;
    for (; at + 32 <= planEnd; at += 32) accumulateFour(rows, size, ordered, at, histogram);
    for (; at < planEnd; at += 8) accumulateOne(rows, size, ordered, load<usize>(at), histogram + load<usize>(at, 4));
  }
}

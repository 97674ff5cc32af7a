// A histogram bin is two f64, the sums of gradients and of hessians, so that one SIMD addition updates it.

function addToBin(histogram: usize, cell: usize, pair: v128): void {
  const bin = histogram + ((load<u8>(cell) as usize) << 4);
  v128.store(bin, f64x2.add(v128.load(bin), pair));
}

/** Copies the rows' (gradient, hessian) pairs to `ordered`, so that each feature reads them in sequence. */
export function gatherGradients(pairs: usize, rows: usize, count: i32, ordered: usize, total: usize): void {
  let sum = f64x2.splat(0);
  for (let i: usize = 0; i < (count as usize); i++) {
    const pair = f64x2.promote_low_f32x4(v128.load64_zero(pairs + (load<u32>(rows + (i << 2)) << 3)));
    v128.store(ordered + (i << 4), pair);
    sum = f64x2.add(sum, pair);
  }
  v128.store(total, f64x2.add(v128.load(total), sum));
}

export function accumulateOne(rows: usize, count: i32, ordered: usize, column: usize, histogram: usize): void {
  for (const end = rows + (count << 2); rows < end; rows += 4, ordered += 16) {
    addToBin(histogram, column + load<u32>(rows), v128.load(ordered));
  }
}

/** Four features a pass hide the wait when successive rows fall in one bin. `plan` holds (column, offset) pairs. */
export function accumulateFour(rows: usize, count: i32, ordered: usize, plan: usize, histogram: usize): void {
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
 * The largest G²/(H + l2), summed over both sides, of any cut after one of `count` bins, two cuts at a time; 0 when
 * no cut leaves `minHessian` on each side. `node` holds the node's G and H, then `minHessian` and `l2`.
 */
export function bestCutGain(bins: usize, count: i32, node: usize): f64 {
  const totalG = v128.load64_splat(node, 0);
  const totalH = v128.load64_splat(node, 8);
  const minHessian = v128.load64_splat(node, 16);
  const l2 = v128.load64_splat(node, 24);
  let second = f64x2.splat(0);
  let best = f64x2.splat(0);
  for (const end = bins + (count << 4); bins < end; bins += 32) {
    const first = f64x2.add(second, v128.load(bins));
    second = f64x2.add(first, v128.load(bins, 16));
    const leftG = v128.shuffle<f64>(first, second, 0, 2);
    const leftH = v128.shuffle<f64>(first, second, 1, 3);
    const rightG = f64x2.sub(totalG, leftG);
    const rightH = f64x2.sub(totalH, leftH);
    const allowed = f64x2.ge(f64x2.pmin(leftH, rightH), minHessian);
    const left = f64x2.add(leftH, l2);
    const right = f64x2.add(rightH, l2);
    const top = f64x2.add(f64x2.mul(f64x2.mul(leftG, leftG), right), f64x2.mul(f64x2.mul(rightG, rightG), left));
    best = f64x2.pmax(best, v128.and(f64x2.div(top, f64x2.mul(left, right)), allowed));
  }
  return max(f64x2.extract_lane(best, 0), f64x2.extract_lane(best, 1));
}

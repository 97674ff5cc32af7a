// A cut's gain is G²/(H + l2), summed over both sides. `node` holds the node's G and H, then `minHessian` and `l2`.

/** The gains of two cuts, from the sums to the left of each; 0 for one that leaves a side under `minHessian`. */
function cutGains(first: v128, second: v128, node: usize): v128 {
  const l2 = v128.load64_splat(node, 24);
  const leftG = v128.shuffle<f64>(first, second, 0, 2);
  const leftH = v128.shuffle<f64>(first, second, 1, 3);
  const rightG = f64x2.sub(v128.load64_splat(node, 0), leftG);
  const rightH = f64x2.sub(v128.load64_splat(node, 8), leftH);
  const allowed = f64x2.ge(f64x2.pmin(leftH, rightH), v128.load64_splat(node, 16));
  const left = f64x2.add(leftH, l2);
  const right = f64x2.add(rightH, l2);
  const top = f64x2.add(f64x2.mul(f64x2.mul(leftG, leftG), right), f64x2.mul(f64x2.mul(rightG, rightG), left));
  return v128.and(f64x2.div(top, f64x2.mul(left, right)), allowed);
}

/** The largest gain of any cut after one of `count` bins. */
export function bestCutGain(bins: usize, count: i32, node: usize): f64 {
  let second = f64x2.splat(0);
  let best = f64x2.splat(0);
  for (const end = bins + (count << 4); bins < end; bins += 32) {
    const first = f64x2.add(second, v128.load(bins));
    second = f64x2.add(first, v128.load(bins, 16));
    best = f64x2.pmax(best, inline.always(cutGains(first, second, node)));
  }
  return max(f64x2.extract_lane(best, 0), f64x2.extract_lane(best, 1));
}

/** Adds to an f64 for each of `count` bins what the cut after it gains over `unsplit`, if anything. */
export function addCutGains(bins: usize, count: i32, node: usize, unsplit: f64, totals: usize): void {
  let second = f64x2.splat(0);
  for (const end = bins + (count << 4); bins < end; bins += 32, totals += 16) {
    const first = f64x2.add(second, v128.load(bins));
    second = f64x2.add(first, v128.load(bins, 16));
    const gains = f64x2.sub(inline.always(cutGains(first, second, node)), f64x2.splat(unsplit));
    v128.store(totals, f64x2.add(v128.load(totals), f64x2.pmax(gains, f64x2.splat(0))));
  }
}

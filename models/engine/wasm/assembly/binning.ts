/** One step of a binary search, with arithmetic in place of its unpredictable branch. */
function passed(at: usize, bytes: usize, value: f32): usize {
  return at + (bytes & (0 - usize(load<f32>(at + bytes - 4) < value)));
}

/** A bin is 1 + the count of edges below the value, or 0 for NaN. `edges` is 255 f32, filled out with infinity. */
export function binNumbers(values: usize, count: i32, edges: usize, bins: usize): void {
  for (const end = bins + count; bins < end; bins++, values += 4) {
    const value = load<f32>(values);
    let at = passed(passed(passed(passed(edges, 512, value), 256, value), 128, value), 64, value);
    at = passed(passed(passed(passed(at, 32, value), 16, value), 8, value), 4, value);
    store<u8>(bins, usize(value <= Infinity) + ((at - edges) >> 2));
  }
}

export function binCategories(values: usize, count: i32, lastBin: f32, bins: usize): void {
  for (const end = bins + count; bins < end; bins++, values += 4) {
    // The conversion saturates, which turns NaN into 0.
    store<u8>(bins, i32x4.extract_lane(i32x4.trunc_sat_f32x4_s(f32x4.splat(min(load<f32>(values) + 1, lastBin))), 0));
  }
}

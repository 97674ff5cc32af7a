/**
 * The history from its first observed value on, with every gap filled: on a straight line between its ends, plus the
 * shape of the season before where there is one. The last observed change over a season fills a gap at the end.
 */
export function withoutGaps(history: Float64Array, season: number): Float64Array {
  const first = history.findIndex((value) => !Number.isNaN(value));
  const given = history.subarray(first < 0 ? history.length : first);
  if (!given.includes(Number.NaN)) return given;
  const values = given.slice();
  for (let t = 1; t < values.length; t++) {
    if (!Number.isNaN(values[t])) continue;
    const before = t - 1;
    let after = t;
    while (after < values.length && Number.isNaN(values[after])) after++;
    const seasonal = season > 1 && before >= season;
    // Within a long gap, the season before is the last whole one before the gap.
    const shape = (at: number): number =>
      seasonal ? values[at - season * Math.max(1, Math.ceil((at - before) / season))] : 0;
    const from = values[before] - shape(before);
    const to = after < values.length ? values[after] - shape(after) : from;
    for (; t < after; t++) values[t] = shape(t) + from + ((to - from) * (t - before)) / (after - before);
  }
  return values;
}

/** The last `count` values. */
export function lastValues(values: Float64Array, count: number): Float64Array {
  return values.subarray(Math.max(0, values.length - count));
}

import type { Metrics } from './callbacks/callback.js';

/** Running sums of metrics, as plain data. */
export interface MetricSums {
  count: number;
  sums: Metrics;
}

export function emptySums(): MetricSums {
  return { count: 0, sums: {} };
}

/** Adds step by step, so that the sums do not depend on how steps were grouped into runs. */
export function addSteps(
  total: MetricSums,
  steps: Record<string, { data: Iterable<number> }>,
  count: number,
): MetricSums {
  total.count += count;
  for (const [name, { data }] of Object.entries(steps)) {
    for (const value of data) total.sums[name] = (total.sums[name] ?? 0) + value;
  }
  return total;
}

export function meansOf({ count, sums }: MetricSums): Metrics {
  return Object.fromEntries(Object.entries(sums).map(([name, sum]) => [name, sum / count]));
}

// Metrics for the hot path. prom-client hashes the labels of every observation; these are plain numbers that their
// owner holds and adds to, and that are only labelled when Prometheus asks.
import type { Metric, Registry } from 'prom-client';

export type Labels = Record<string, string | number>;

export const SECONDS_BUCKETS = [
  0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 600,
];

export class Histogram {
  readonly counts: Float64Array;
  count = 0;
  sum = 0;

  constructor(readonly bounds: readonly number[]) {
    this.counts = new Float64Array(bounds.length + 1);
  }

  observe(value: number): void {
    let bucket = 0;
    while (bucket < this.bounds.length && value > this.bounds[bucket]) bucket++;
    this.counts[bucket]++;
    this.count++;
    this.sum += value;
  }
}

interface Sample {
  metricName?: string;
  labels: Labels;
  value: number;
}

function samplesOf(name: string, labels: Labels, value: number | Histogram): Sample[] {
  if (typeof value === 'number') return [{ labels, value }];
  let total = 0;
  const buckets = Array.from(value.counts, (count, bucket) => {
    total += count;
    return { metricName: `${name}_bucket`, labels: { le: value.bounds[bucket] ?? '+Inf', ...labels }, value: total };
  });
  return [
    ...buckets,
    { metricName: `${name}_sum`, labels, value: value.sum },
    { metricName: `${name}_count`, labels, value: value.count },
  ];
}

type Readings = Iterable<readonly [Labels, number | Histogram]>;

/** Registers a metric whose values are read at each scrape. Those of several processes are added up. */
export function registerReadings(
  registry: Registry,
  description: { name: string; help: string; type: 'counter' | 'gauge' | 'histogram' },
  read: () => Readings | Promise<Readings>,
): void {
  const metric = { ...description, aggregator: 'sum' };
  const get = async (): Promise<object> => {
    const values = [...(await read())].flatMap(([labels, value]) => samplesOf(metric.name, labels, value));
    return { ...metric, values };
  };
  registry.registerMetric({ ...metric, get, reset() {} } as unknown as Metric);
}

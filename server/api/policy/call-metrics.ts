import { status } from '@grpc/grpc-js';
import type { Registry } from 'prom-client';
import { Histogram, type Labels, registerReadings, SECONDS_BUCKETS } from '../../telemetry/readings.js';

const STATUS_COUNT = 17;

export type Protocol = 'grpc' | 'http';

/** What the calls of one method, on one protocol, have come to. */
export class CallCounts {
  /** By status code. */
  readonly calls = new Float64Array(STATUS_COUNT);
  readonly seconds = new Histogram(SECONDS_BUCKETS);

  constructor(readonly labels: Labels) {}
}

/** HTTP calls share gRPC's metrics, so that one alert covers both. Only their series have the label `protocol`. */
export class CallMetrics {
  private readonly counts = new Map<string, CallCounts>();

  constructor(registry: Registry, openStreams: () => number) {
    const all = (): CallCounts[] => [...this.counts.values()];
    const calls = { name: 'fitserve_grpc_calls_total', help: 'Finished calls, and requests on prediction streams.' };
    registerReadings(registry, { ...calls, type: 'counter' }, () =>
      all().flatMap(({ calls, labels }) =>
        [...calls.entries()]
          .filter(([code, count]) => count > 0 || (code === status.OK && !labels.protocol))
          .map(([code, count]) => [{ ...labels, status: status[code] }, count] as const),
      ),
    );
    const times = { name: 'fitserve_grpc_call_seconds', help: 'Time from the start of a call to its status.' };
    registerReadings(registry, { ...times, type: 'histogram' }, () =>
      all().flatMap(({ labels, seconds }) => (seconds.count > 0 ? [[labels, seconds] as const] : [])),
    );
    const streams = { name: 'fitserve_grpc_open_streams', help: 'Open streaming calls.' };
    registerReadings(registry, { ...streams, type: 'gauge' }, () => [[{}, openStreams()]]);
  }

  /** `name` is such as `fitserve.v1.JobService/GetJob`. */
  countsOf(name: string, protocol: Protocol): CallCounts {
    const [service, method] = name.split('/');
    const key = `${protocol} ${name}`;
    const counts =
      this.counts.get(key) ?? new CallCounts({ service, method, ...(protocol === 'http' && { protocol }) });
    this.counts.set(key, counts);
    return counts;
  }
}

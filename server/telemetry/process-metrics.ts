import { collectDefaultMetrics, Registry } from 'prom-client';

/** prom-client's gauges that end in `_total`, which Prometheus keeps for counters. Each has a twin by type. */
const MISNAMED = ['nodejs_active_handles_total', 'nodejs_active_requests_total', 'nodejs_active_resources_total'];
/** Sampling the event loop's delay any more often would wake an idle server for nothing. */
const LOOP_SAMPLE_MS = 50;

let shared: Registry | undefined;

/** CPU, memory, garbage collection and event-loop delay. Their collectors cannot be stopped, so a process has one set. */
export function registerProcessMetrics(registry: Registry): void {
  if (!shared) {
    shared = new Registry();
    collectDefaultMetrics({ register: shared, eventLoopMonitoringPrecision: LOOP_SAMPLE_MS });
  }
  for (const { name } of shared.getMetricsAsArray()) {
    const metric = shared.getSingleMetric(name);
    if (metric && !MISNAMED.includes(name)) registry.registerMetric(metric);
  }
}

import type { Registry } from 'prom-client';
import { type Histogram, registerReadings } from '../telemetry/readings.js';
import type { ServedModels } from './served-models.js';
import type { ModelStatistics } from './statistics.js';
import type { WorkerPool } from './workers/pool.js';

const BY_VERSION: [string, string, (statistics: ModelStatistics) => number | Histogram][] = [
  ['predictions_total', 'Rows or series predicted.', (own) => own.predictions],
  ['model_requests_total', 'Prediction requests answered.', (own) => own.succeeded.count],
  ['model_failures_total', 'Prediction requests refused, failed or abandoned.', (own) => own.failed.count],
  ['model_inline_runs_total', "Runs made in the server's own process.", (own) => own.inlineRuns],
  ['model_loads_total', 'Loads onto a worker.', (own) => own.loads],
  ['model_load_failures_total', 'Loads that failed.', (own) => own.loadFailures],
  ['model_queue_seconds', 'Time that a request waited for its run.', (own) => own.queueSeconds],
  ['model_compute_seconds', 'Time of one run.', (own) => own.computeSeconds],
  ['model_batch_size', 'Requests in one run.', (own) => own.batchSize],
];

export function registerServingMetrics(registry: Registry, served: ServedModels, pool: WorkerPool): void {
  const labelsOf = ({ name, version }: ModelStatistics): Record<string, string | number> => ({ model: name, version });
  for (const [name, help, read] of BY_VERSION) {
    const type = name.endsWith('_total') ? 'counter' : 'histogram';
    registerReadings(registry, { name: `fitserve_${name}`, help, type }, () =>
      [...served.statistics.values()].map((statistics) => [labelsOf(statistics), read(statistics)]),
    );
  }
  const gauge = (name: string, help: string, read: Parameters<typeof registerReadings>[2]): void =>
    registerReadings(registry, { name: `fitserve_${name}`, help, type: 'gauge' }, read);
  gauge('model_queue_depth', 'Requests waiting for a run.', () => {
    // A file that is replaced under its version is two models for a moment.
    const depths = new Map<ModelStatistics, number>();
    for (const { statistics, queue } of served.all())
      depths.set(statistics, (depths.get(statistics) ?? 0) + queue.length);
    return [...depths].map(([statistics, depth]) => [labelsOf(statistics), depth]);
  });
  gauge('model_loaded', 'Workers that hold the model, by the device that it runs on.', () => {
    const loaded = served.all().filter(({ copies }) => copies.count > 0);
    const byVersion = new Map(loaded.map(({ statistics, copies }) => [statistics, copies]));
    return [...byVersion].map(([statistics, { device = '', count }]) => [{ ...labelsOf(statistics), device }, count]);
  });
  gauge('model_memory_bytes', 'Memory reckoned for the loaded models.', () => [[{}, served.heldBytes()]]);
  gauge('inference_workers', 'Inference workers running.', () => [[{}, pool.slots.size]]);
  const deaths = { name: 'fitserve_inference_worker_deaths_total', help: 'Inference workers that died.' };
  registerReadings(registry, { ...deaths, type: 'counter' }, () => [[{}, pool.deaths]]);
}

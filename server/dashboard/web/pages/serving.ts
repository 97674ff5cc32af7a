import { element, fill, grid, note, type Page, poll, section, table } from '../dom.js';
import { type Line, lineChart } from '../line-chart.js';

const SECONDS = 2;
const POINTS_KEPT = 300;
const CALLS = /^fitserve_grpc_call_seconds_bucket\{.*method="(?:Predict|ModelInfer)"/;

interface Sample {
  /** The name with its labels. */
  key: string;
  value: number;
}

const labelOf = ({ key }: Sample, label: string): string => new RegExp(`[{,]${label}="([^"]*)"`).exec(key)?.[1] ?? '';
const modelOf = (sample: Sample): string => `${labelOf(sample, 'model')}@${labelOf(sample, 'version')}`;
const named = (samples: Sample[], name: string): Sample[] =>
  samples.filter(({ key }) => key.startsWith(`fitserve_${name}{`));

async function scrape(signal: AbortSignal): Promise<Sample[]> {
  const lines = (await (await fetch('metrics', { signal })).text())
    .split('\n')
    .filter((line) => line.startsWith('fitserve_'));
  return lines.map((line) => ({
    key: line.slice(0, line.lastIndexOf(' ')),
    value: Number(line.slice(line.lastIndexOf(' '))),
  }));
}

/** In milliseconds, interpolated within a bucket as Prometheus does. */
function latency(buckets: Sample[], share: number): number {
  const counts = new Map<number, number>();
  for (const bucket of buckets) {
    const bound = Number(labelOf(bucket, 'le').replace('Inf', 'Infinity'));
    counts.set(bound, (counts.get(bound) ?? 0) + bucket.value);
  }
  const wanted = share * (counts.get(Infinity) ?? 0);
  let [low, below] = [0, 0];
  for (const [bound, count] of [...counts].sort(([a], [b]) => a - b)) {
    if (wanted > 0 && count >= wanted)
      return 1000 * (bound === Infinity ? low : low + ((bound - low) * (wanted - below)) / (count - below));
    [low, below] = [bound, count];
  }
  return Number.NaN;
}

function record(lines: Map<string, Line>, label: string, time: number, value: number): void {
  const line = lines.get(label) ?? { label, points: [] };
  if (Number.isFinite(value)) line.points = [...line.points.slice(-POINTS_KEPT), [time, value]];
  lines.set(label, line);
}

export const servingPage: Page = async (root, signal) => {
  const [rates, latencies, totals] = [lineChart('time', signal), lineChart('time', signal), element('div')];
  const charts = grid(
    section('Requests a second', rates.box),
    section('Latency of unary gRPC predictions, ms', latencies.box),
  );
  fill(
    root,
    element('h1', {}, 'Serving'),
    note('On this replica. The charts start when the page opens.'),
    charts,
    section('Since the server started', totals),
  );
  const [rateLines, latencyLines] = [new Map<string, Line>(), new Map<string, Line>()];
  let last: { time: number; values: Map<string, number> } | undefined;
  await poll(signal, SECONDS, async () => {
    const [samples, time] = [await scrape(signal), Date.now() / 1000];
    const values = new Map(samples.map(({ key, value }) => [key, value]));
    const changes = samples.map(({ key, value }) => ({
      key,
      value: Math.max(0, value - (last?.values.get(key) ?? 0)),
    }));
    if (last) {
      for (const change of named(changes, 'model_requests_total'))
        record(rateLines, modelOf(change), time, change.value / (time - last.time));
      for (const level of [50, 99])
        record(
          latencyLines,
          `p${level}`,
          time,
          latency(
            changes.filter(({ key }) => CALLS.test(key)),
            level / 100,
          ),
        );
    }
    last = { time, values };
    rates.show([...rateLines.values()]);
    latencies.show([...latencyLines.values()]);
    const rows = named(samples, 'model_requests_total').map((sample) => {
      const own = (name: string): Sample[] =>
        named(samples, name).filter((other) => modelOf(other) === modelOf(sample));
      const [queue, compute] = ['queue', 'compute'].map(
        (phase) => latency(own(`model_${phase}_seconds_bucket`), 0.5) || undefined,
      );
      return [
        modelOf(sample),
        sample.value,
        own('model_failures_total')[0]?.value,
        own('predictions_total')[0]?.value,
        queue,
        compute,
      ];
    });
    fill(
      totals,
      table(
        ['Model', 'Requests', 'Failed', 'Rows or series', 'Queue ms, p50', 'Compute ms, p50'],
        rows,
        'No predictions yet.',
      ),
    );
  });
};

// Starts a server, then trains, tunes, evaluates and predicts over gRPC on generated hourly series.
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { FitserveClient, type Forecast, type JobStream } from '../clients/typescript/index.js';
import { generateSeries } from '../models/data/series/generate.js';
import { printTable } from '../server/cli/output/output.js';
import { Progress } from '../server/cli/output/progress.js';
import { fanChart } from '../server/dashboard/charts/fan-chart.js';
import { startServer } from '../server/index.js';

const HORIZON = 48;
const PANELS = 4;
const HISTORY_SHOWN = 168;
/** Makes the search about as long as the run of `auto`. */
const STEPS_A_SECOND = 18;

const { values: flags } = parseArgs({
  options: { seconds: { type: 'string', default: '15' }, out: { type: 'string', default: 'demo-output' } },
});
const timeLimitSeconds = Number(flags.seconds);

const whole = generateSeries({
  count: 40,
  length: 1000,
  start: '2025-01-01T00:00',
  trend: 0.02,
  seasons: [
    { period: 24, amplitude: 25 },
    { period: 168, amplitude: 15 },
  ],
  noise: 4,
  spread: 0.7,
  gaps: 0.005,
}).map(({ id, start, values }) => ({ id, start, values: [...values] }));
// The last two days are kept from training, to score the forecasts against.
const history = whole.map((series) => ({ ...series, values: series.values.slice(0, -HORIZON) }));

async function follow<Result>(title: string, job: JobStream<Result>, limit?: number): Promise<Result> {
  console.log(`\n${title}`);
  const progress = new Progress(limit);
  try {
    for await (const event of job) progress.show(event);
  } finally {
    progress.close();
  }
  return job.result();
}

async function drawForecasts(forecasts: Forecast[]): Promise<string> {
  const fans = forecasts.map((forecast, index) => ({
    ...forecast,
    title: forecast.id,
    history: history[index].values.slice(-HISTORY_SHOWN),
    historyStart: `${HISTORY_SHOWN} hours of history`,
    actual: whole[index].values.slice(-HORIZON),
  }));
  await mkdir(flags.out, { recursive: true });
  const path = resolve(flags.out, 'forecast.svg');
  await writeFile(path, fanChart(fans));
  return path;
}

async function demonstrate(client: FitserveClient): Promise<void> {
  const dataset = await client.uploadDataset({ series: history });
  const common = { data: { dataset: dataset.id }, problem: { horizon: HORIZON, frequency: 'h' } };

  await follow('Train: a baseline', client.train({ ...common, name: 'baseline', estimator: 'seasonal-naive' }));
  await follow('Train: auto', client.train({ ...common, name: 'auto', timeLimitSeconds }), timeLimitSeconds);
  const search = { trials: 6, scheduler: 'asha', maxResource: Math.ceil(STEPS_A_SECOND * timeLimitSeconds) };
  const tuning = client.tune({ ...common, name: 'tuned', estimator: 'residual-mlp', search });
  await follow('Tune: residual-mlp', tuning);

  const evaluation = client.evaluate({ models: ['baseline', 'auto', 'tuned'], data: { series: whole } });
  const { scores } = await follow('Evaluate: on two days that no model has seen', evaluation);
  const metrics = ['MASE', 'WQL', 'sMAPE'];
  const rows = scores.map((score) => [score.name, ...metrics.map((metric) => score.metrics[metric])]);
  await printTable(['model', ...metrics], rows);

  const { forecasts } = await client.predict({ model: 'auto', series: history.slice(0, PANELS) });
  console.log(`\nPredict: open ${pathToFileURL(await drawForecasts(forecasts))}`);
}

const dataDir = await mkdtemp(join(tmpdir(), 'fitserve-demo-'));
// On a slow machine the demo should run late, not fail.
const server = await startServer({ dataDir, port: 0, embedded: true, jobGraceSeconds: 120 });
const client = new FitserveClient(server.address);
console.log(`fitserve is listening on ${server.address}`);
try {
  await demonstrate(client);
} finally {
  client.close();
  await server.close();
  await rm(dataDir, { recursive: true, force: true });
}

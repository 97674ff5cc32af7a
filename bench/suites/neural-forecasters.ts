import '../../models/built-ins.js';
import { join } from 'node:path';
import { SINGLE_CPU } from '../../models/core/context.js';
import { withPredictor } from '../../models/core/load.js';
import { localContext } from '../../models/core/local-context.js';
import type { SavedPredictor } from '../../models/core/predictor.js';
import { findEstimator, findTask } from '../../models/core/registry.js';
import type { Dataset } from '../../models/data/dataset.js';
import { seriesToTable } from '../../models/data/series/to-table.js';
import type { SeriesSet } from '../../models/data/series.js';
import { fitEstimator } from '../../models/routines/fit.js';
import type { JsonObject } from '../../models/support/json.js';
import { DRIVEN_SIGNALS, errorOnSignal } from '../support/covariate-signals.js';
import { type ForecastSet, m4, twitter, writeSet } from '../support/forecast-data.js';
import { type Finished, fitserve } from '../support/process.js';
import { median, secondsTaken } from '../support/statistics.js';
import type { Bench, Suite } from '../support/suite.js';

type Metrics = Record<string, number>;

const NETWORKS = ['residual-mlp', 'deepar', 'wavenet', 'deepstate'];
const LATENCY_CALLS = 2_000;
/** After so few batches, either side's score swings widely from seed to seed. */
const DEEPAR_SEEDS = [0, 1, 2];

const asDataset = (set: SeriesSet): Dataset => ({ kind: 'table', table: seriesToTable(set) });
const asRecords = ({ series }: SeriesSet): Dataset => ({
  kind: 'series',
  series: series.map(({ id, start, values }) => ({ id, start: new Date(start).toISOString().slice(0, 19), values })),
});

/** Trains through the command line, and scores the test windows. */
async function throughCommandLine(
  bench: Bench,
  set: ForecastSet,
  model: string,
  seconds: number,
  ...more: string[]
): Promise<Finished & { metrics: Metrics }> {
  const { train: history, full, flags } = writeSet({ ...set, name: model }, bench.scratch);
  const folder = join(bench.scratch, `${model}-data`);
  const limit = ['--time-limit', String(seconds)];
  const trained = await fitserve(folder, ['train', 'model', history, ...flags, '--model', model, ...limit, ...more]);
  const { stdout } = await fitserve(folder, ['evaluate', 'model', full, '--windows', String(set.windows), '--json']);
  return { ...trained, metrics: JSON.parse(stdout).metrics };
}

/** Trains in this process on one thread. The clock covers the whole fit, compiling and validation included. */
async function train(
  set: ForecastSet,
  model: string,
  hyperparameters: JsonObject,
  { holdOut = true, seed = 0 } = {},
): Promise<{ saved: SavedPredictor; seconds: number }> {
  const context = localContext({ seed });
  const spec = { horizon: set.horizon, idColumn: 'id', timeColumn: 'time' };
  const prepared = await findTask('forecasting').prepare({ data: asDataset(set.train) }, spec, context);
  const problem = holdOut ? prepared : { ...prepared, validation: { series: [], windows: new Int32Array(0) } };
  const start = performance.now();
  const saved = await fitEstimator(findEstimator('forecasting', model), problem, hyperparameters, context);
  return { saved, seconds: (performance.now() - start) / 1000 };
}

async function score(set: ForecastSet, predictor: SavedPredictor): Promise<Metrics> {
  const models = [{ name: 'model', predictor }];
  const request = {
    models,
    predictions: [],
    data: asDataset(set.full),
    problem: {},
    options: { windows: set.windows },
  };
  return (await findTask('forecasting').evaluate(request, localContext())).scores[0].metrics;
}

/** The same batch size and number of batches as the peer, which holds nothing out either. Medians over the seeds. */
async function againstGluonTs(
  bench: Bench,
  model: string,
  steps: number,
  settings: JsonObject,
  seeds = [0],
): Promise<{ ours: Metrics; peer: Metrics }> {
  const set = m4(bench, 'Hourly');
  // Loads the libraries, which the peer's clock leaves out too. Another batch size makes the timed fit compile afresh.
  await train(set, model, { ...settings, steps: 1, batch_size: 31 }, { holdOut: false });
  const first = await train(set, model, { ...settings, steps: 1, batch_size: 33 }, { holdOut: false });
  bench.figure('seconds to compile, take one step and save', first.seconds, { atMost: 1 });
  const inputs = asRecords(set.train);
  const runs: Record<'ours' | 'peer', Metrics>[] = [];
  for (const seed of seeds) {
    const { saved, seconds } = await train(set, model, { ...settings, steps }, { holdOut: false, seed });
    const predictSeconds = await withPredictor(saved, SINGLE_CPU, (predictor) =>
      secondsTaken(() => predictor.predict(inputs, {})),
    );
    const { MASE, WQL } = await score(set, saved);
    const args = [model, bench.data('m4_hourly'), `--batches=${steps}`, `--seed=${seed}`];
    const peer = await bench.peer<Metrics>('gluonts_networks.py', args);
    runs.push({ ours: { batchesPerSecond: steps / seconds, predictSeconds, MASE, WQL }, peer });
    bench.figure(`seed ${seed}: WQL`, WQL);
    bench.figure(`seed ${seed}: GluonTS WQL`, peer.WQL);
  }
  const medians: Record<'ours' | 'peer', Metrics> = { ours: {}, peer: {} };
  for (const name of Object.keys(runs[0].ours)) {
    for (const side of ['ours', 'peer'] as const) {
      medians[side][name] = median(runs.map((run) => run[side][name]));
      bench.figure(side === 'peer' ? `GluonTS ${name}` : name, medians[side][name]);
    }
  }
  return medians;
}

async function deepArAgainstGluonTs(bench: Bench, settings: JsonObject, seeds?: number[]): Promise<void> {
  const { ours, peer } = await againstGluonTs(bench, 'deepar', 500, settings, seeds);
  bench.figure('training, times as fast', ours.batchesPerSecond / peer.batchesPerSecond, { atLeast: 2 });
  bench.figure('predicting, times as fast', peer.predictSeconds / ours.predictSeconds, { atLeast: 3 });
  for (const name of ['MASE', 'WQL']) bench.figure(`${name} over GluonTS's`, ours[name] / peer[name], { atMost: 1 });
  bench.figure('WQL against its target', ours.WQL, { atMost: 0.048 });
}

export const suite: Suite = {
  async 'm4-hourly'(bench) {
    const { metrics, seconds, peakMegabytes } = await throughCommandLine(
      bench,
      m4(bench, 'Hourly'),
      'residual-mlp',
      60,
    );
    bench.figure('MASE', metrics.MASE, { atMost: 0.74 });
    bench.figure('WQL', metrics.WQL, { atMost: 0.033 });
    bench.figure('coverage of the 80% interval', metrics.coverage_80, { atLeast: 0.75, atMost: 0.85 });
    bench.figure('wall seconds', seconds, { atMost: 66 });
    bench.figure('megabytes', peakMegabytes, { atMost: 1000 });
  },

  async 'm4-weekly'(bench) {
    const { metrics, seconds, peakMegabytes } = await throughCommandLine(
      bench,
      m4(bench, 'Weekly'),
      'residual-mlp',
      60,
    );
    bench.figure('MASE', metrics.MASE, { atMost: 2.1 });
    bench.figure('WQL', metrics.WQL);
    bench.figure('coverage of the 80% interval', metrics.coverage_80);
    bench.figure('wall seconds', seconds, { atMost: 66 });
    bench.figure('megabytes', peakMegabytes, { atMost: 1000 });
  },

  async 'feed-forward'(bench) {
    const { ours, peer } = await againstGluonTs(bench, 'feed-forward', 2_000, { context_length: 48 });
    bench.figure('training, times as fast', ours.batchesPerSecond / peer.batchesPerSecond, { atLeast: 8 });
    bench.figure('predicting, times as fast', peer.predictSeconds / ours.predictSeconds, { atLeast: 10 });
  },

  deepar: (bench) => deepArAgainstGluonTs(bench, {}, DEEPAR_SEEDS),

  /** GluonTS's default size, which is larger than ours. */
  'deepar-same-size': (bench) => deepArAgainstGluonTs(bench, { layers: 2, context_length: 48 }),

  async twitter(bench) {
    const set = twitter(bench);
    const naive = await score(set, (await train(set, 'seasonal-naive', {})).saved);
    bench.figure('seasonal-naive MSE', naive.MSE);
    bench.figure('deepar MSE', (await score(set, (await train(set, 'deepar', {})).saved)).MSE, { atMost: naive.MSE });
  },

  /** Both at once, on a core each. */
  async 'wavenet-and-deepstate'(bench) {
    const set = m4(bench, 'Hourly');
    const models = ['wavenet', 'deepstate'];
    const results = await Promise.all(models.map((model) => throughCommandLine(bench, set, model, 270)));
    for (const [i, { metrics, seconds }] of results.entries()) {
      bench.figure(`${models[i]} WQL`, metrics.WQL, { atMost: 0.048 });
      bench.figure(`${models[i]} MASE`, metrics.MASE);
      bench.figure(`${models[i]} wall seconds`, seconds, { atMost: 300 });
    }
  },

  async covariates(bench) {
    for (const name of NETWORKS) {
      const { inputs } = findEstimator('forecasting', name);
      for (const signal of DRIVEN_SIGNALS.filter(({ input }) => inputs.includes(input))) {
        const ratio = (await errorOnSignal(name, {}, signal, true)) / (await errorOnSignal(name, {}, signal, false));
        bench.figure(`${name} with ${signal.name}, error over that without`, ratio, { atMost: 0.5 });
      }
    }
  },

  async latency(bench) {
    const set = m4(bench, 'Hourly');
    const input = asRecords({ ...set.train, series: set.train.series.slice(0, 1) });
    for (const networks of [1, 8]) {
      const { saved } = await train(set, 'residual-mlp', { steps: 5, networks }, { holdOut: false });
      const seconds: number[] = [];
      await withPredictor(saved, SINGLE_CPU, async (predictor) => {
        while (seconds.length < LATENCY_CALLS) seconds.push(await secondsTaken(() => predictor.predict(input, {})));
      });
      bench.figure(`milliseconds for one series, ${networks} in the ensemble`, 1000 * median(seconds), { atMost: 1 });
    }
  },
};

// The statistical forecasters beside statsforecast's, and the cost of many series.
import { join } from 'node:path';
import { sliceSeries } from '../../models/data/series/times.js';
import { defaultSeason } from '../../models/data/time/frequency.js';
import { type ForecastSet, m4, splitSet, writeSet } from '../support/forecast-data.js';
import { fitOn, forecastCpuSeconds, scoreOn } from '../support/forecast-runs.js';
import { fitserve } from '../support/process.js';
import { SHORT_SETS, shortSet } from '../support/short-sets.js';
import type { Bench, Suite } from '../support/suite.js';

const SCALING_LENGTH = 240;

function everyNth(set: ForecastSet, n: number): ForecastSet {
  const series = set.full.series.filter((_, i) => i % n === 0);
  return splitSet(set.name, { ...set.full, series }, set.horizon, set.windows);
}

async function againstStatsforecast(bench: Bench, model: string, sets: ForecastSet[]): Promise<void> {
  let logRatios = 0;
  for (const set of sets) {
    const forecasts = join(bench.scratch, 'statsforecast.csv');
    const season = defaultSeason(set.full.schema.frequency);
    const args = [model, writeSet(set, bench.scratch).train, String(season), String(set.horizon), forecasts];
    const { seconds } = await bench.peer<{ seconds: number }>('forecast_statsforecast.py', args);
    const theirs = (await scoreOn(set, forecasts)).metrics.MASE;
    const saved = await fitOn(set, model);
    const ourSeconds = await forecastCpuSeconds(saved, set);
    const ours = (await scoreOn(set, saved)).metrics.MASE;
    const label = `${set.name} (${set.full.series.length} series)`;
    bench.figure(`${label}: statsforecast MASE`, theirs);
    bench.figure(`${label}: MASE`, ours, { atMost: 1.02 * theirs });
    bench.figure(`${label}: statsforecast CPU seconds`, seconds);
    bench.figure(`${label}: CPU seconds`, ourSeconds, { atMost: seconds });
    logRatios += Math.log(ours / theirs);
  }
  bench.figure('geometric mean of the MASE ratios', Math.exp(logRatios / sets.length), { atMost: 1.02 });
}

const shortSets = (bench: Bench): ForecastSet[] => SHORT_SETS.map((name) => shortSet(bench, name));

/** The end of each M4 Hourly series, copied at several scales. */
function copies(bench: Bench, count: number): ForecastSet {
  const { schema, series } = m4(bench, 'Hourly').full;
  const copied = series.flatMap((one) => {
    const end = sliceSeries(one, schema, one.values.length - SCALING_LENGTH, one.values.length);
    return Array.from({ length: count }, (_, copy) => {
      return { ...end, id: `${one.id}-${copy}`, values: end.values.map((value) => Math.round(10 * value) + copy) };
    });
  });
  return splitSet(`copies_${count}`, { schema, series: copied }, 24, 0);
}

export const suite: Suite = {
  theta: (bench) =>
    againstStatsforecast(bench, 'theta', [...shortSets(bench), m4(bench, 'Weekly'), everyNth(m4(bench, 'Hourly'), 4)]),
  ets: (bench) =>
    againstStatsforecast(bench, 'ets', [...shortSets(bench), m4(bench, 'Weekly'), everyNth(m4(bench, 'Hourly'), 16)]),
  // statsforecast needs seconds for one monthly series, and a minute or more for an hourly one.
  arima: (bench) =>
    againstStatsforecast(bench, 'arima', [
      ...shortSets(bench).map((set) => everyNth(set, set.name.endsWith('months') ? 8 : 3)),
      everyNth(m4(bench, 'Weekly'), 6),
    ]),

  async 'gaussian-process'(bench) {
    const set = m4(bench, 'Hourly');
    const { metrics, predictSeconds } = await scoreOn(set, await fitOn(set, 'gaussian-process'));
    bench.figure('WQL', metrics.WQL, { atMost: 0.048 });
    bench.figure('MASE', metrics.MASE);
    bench.figure('seconds to fit and forecast', predictSeconds, { atMost: 300 });
  },

  async scaling(bench) {
    const folder = join(bench.scratch, 'server');
    const costs: { seconds: number; megabytes: number }[] = [];
    for (const count of [10, 100]) {
      const set = copies(bench, count);
      const { train, flags } = writeSet(set, bench.scratch);
      const loading = await fitserve(folder, ['train', set.name, train, ...flags, '--model', 'seasonal-naive']);
      const predicting = await fitserve(folder, ['predict', set.name, train]);
      const megabytes = Math.max(loading.peakMegabytes, predicting.peakMegabytes);
      costs.push({ seconds: loading.seconds + predicting.seconds, megabytes });
      bench.figure(`${set.full.series.length} series: seconds to load`, loading.seconds);
      bench.figure(`${set.full.series.length} series: seconds to predict`, predicting.seconds);
      bench.figure(`${set.full.series.length} series: peak memory, MB`, megabytes);
    }
    bench.figure('time for ten times the series', costs[1].seconds / costs[0].seconds, { atMost: 12 });
    bench.figure('memory for ten times the series', costs[1].megabytes / costs[0].megabytes, { atMost: 12 });
  },
};

// The auto forecaster through the command line.
import { join } from 'node:path';
import { ett, type ForecastSet, m4, prices, writeSet } from '../support/forecast-data.js';
import { scoreOn, trainAndEvaluate } from '../support/forecast-runs.js';
import { SHORT_SETS, type ShortSetName, shortSet } from '../support/short-sets.js';
import type { Bench, Suite } from '../support/suite.js';

const USUAL_COVERAGE = { atLeast: 0.75, atMost: 0.85 };
/** Twenty days of one series are few, and they move together. */
const PRICE_COVERAGE = { atLeast: 0.68, atMost: 0.9 };
const SHORT_SET_SECONDS = '30';

async function publicSet(bench: Bench, set: ForecastSet, mase: number, coverage = USUAL_COVERAGE): Promise<void> {
  const { training, metrics } = await trainAndEvaluate(bench, set, ['--time-limit', '120']);
  bench.figure('MASE', metrics.MASE, { atMost: mase });
  bench.figure('WQL', metrics.WQL);
  bench.figure('coverage of the 80% interval', metrics.coverage_80, coverage);
  bench.figure('seconds to train', training.seconds, { atMost: 132 });
  bench.figure('peak memory, MB', training.peakMegabytes, { atMost: 2_000 });
}

async function againstAutoGluon(bench: Bench, name: ShortSetName): Promise<void> {
  const set = shortSet(bench, name);
  const forecasts = join(bench.scratch, 'autogluon.csv');
  const args = [writeSet(set, bench.scratch).train, String(set.horizon), SHORT_SET_SECONDS, forecasts];
  const { seconds } = await bench.peer<{ seconds: number }>('forecast_autogluon.py', args);
  const theirs = (await scoreOn(set, forecasts)).metrics;
  const { training, metrics } = await trainAndEvaluate(bench, set, ['--time-limit', SHORT_SET_SECONDS]);
  bench.figure('series', set.full.series.length);
  bench.figure('AutoGluon MASE', theirs.MASE);
  bench.figure('MASE', metrics.MASE, { atMost: theirs.MASE });
  bench.figure('AutoGluon WQL', theirs.WQL);
  bench.figure('WQL', metrics.WQL);
  bench.figure('coverage of the 80% interval', metrics.coverage_80);
  bench.figure('AutoGluon seconds to train', seconds);
  bench.figure('seconds to train', training.seconds);
}

export const suite: Suite = {
  'm4-hourly': (bench) => publicSet(bench, m4(bench, 'Hourly'), 0.68),
  'm4-weekly': (bench) => publicSet(bench, m4(bench, 'Weekly'), 2.02),
  'prices-np': (bench) => publicSet(bench, prices(bench, 'NP'), 0.8, PRICE_COVERAGE),
  'prices-de': (bench) => publicSet(bench, prices(bench, 'DE'), 0.57, PRICE_COVERAGE),
  ett: (bench) => publicSet(bench, ett(bench), 1.15),
  ...Object.fromEntries(
    SHORT_SETS.map((name) => [name.replaceAll('_', '-'), (bench: Bench) => againstAutoGluon(bench, name)]),
  ),
};

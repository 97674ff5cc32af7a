// The public forecasting sets, each split as its published scores were.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { readTime, sliceSeries } from '../../models/data/series/times.js';
import { seriesToTable } from '../../models/data/series/to-table.js';
import type { Series, SeriesSchema, SeriesSet } from '../../models/data/series.js';
import { parseFrequency } from '../../models/data/time/frequency.js';
import { tableToCsv } from '../../models/data/write-csv.js';
import type { Bench } from './suite.js';

type Source = Pick<Bench, 'data'>;

export interface ForecastSet {
  name: string;
  /** Every point. Its last `windows` horizons are the test. */
  full: SeriesSet;
  /** The points before the first test window. */
  train: SeriesSet;
  horizon: number;
  windows: number;
}

/** M4 has no times, so its series all start on this Monday. */
const M4_START = Date.UTC(2015, 0, 5);

/** The rows below the header, of a file in which no cell holds a comma. */
function readRows(path: string): { header: string[]; rows: string[][] } {
  const bytes = readFileSync(path);
  const text = (path.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString().replaceAll('"', '');
  const [header, ...rows] = text
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(','));
  return { header: header.map((name) => name.trim()), rows };
}

const columnOf = (rows: string[][], index: number): Float64Array =>
  Float64Array.from(rows, (row) => Number(row[index]));
const startOf = (rows: string[][]): number => readTime(rows[0][0], {}, 'start');

export function plainSeries(id: string, start: number, values: Float64Array): Series {
  return { id, target: 0, start, values, known: [], past: [], statics: new Float64Array(0) };
}

export function plainSchema(frequency: string): SeriesSchema {
  return { frequency: parseFrequency(frequency), targets: ['value'], known: [], past: [], statics: [] };
}

export function splitSet(name: string, full: SeriesSet, horizon: number, windows: number): ForecastSet {
  const series = full.series.map((one) => sliceSeries(one, full.schema, 0, one.values.length - windows * horizon, 0));
  return { name, full, train: { schema: full.schema, series }, horizon, windows };
}

export function m4(source: Source, period: 'Hourly' | 'Weekly'): ForecastSet {
  const name = `m4_${period.toLowerCase()}`;
  const test = readRows(source.data(name, `${period}-test.csv`)).rows;
  const series = readRows(source.data(name, `${period}-train.csv.gz`)).rows.map(([id, ...cells], i) => {
    const values = [...cells, ...test[i].slice(1)].filter((cell) => cell !== '');
    return plainSeries(id, M4_START, Float64Array.from(values, Number));
  });
  const schema = plainSchema(period === 'Hourly' ? 'h' : 'W-MON');
  return splitSet(name, { schema, series }, test[0].length - 1, 1);
}

/** Day-ahead electricity prices, with the forecasts of load and wind as known covariates. */
export function prices(source: Source, market: 'NP' | 'DE'): ForecastSet {
  const { rows } = readRows(source.data('electricity_price', `${market}.csv.gz`));
  const series = {
    ...plainSeries(market, startOf(rows), columnOf(rows, 3)),
    known: [1, 2].map((i) => columnOf(rows, i)),
  };
  const schema = { ...plainSchema('h'), known: [{ name: 'forecast_1' }, { name: 'forecast_2' }] };
  return splitSet(`epf_${market.toLowerCase()}`, { schema, series: [series] }, 24, 20);
}

/** Two electricity transformers, with seven targets each. */
export function ett(source: Source): ForecastSet {
  const files = ['ETTh1', 'ETTh2'].map((id) => ({ id, ...readRows(source.data('ett', `${id}.csv.gz`)) }));
  const targets = files[0].header.slice(1);
  const series = files.flatMap(({ id, rows }) =>
    targets.map((_, target) => ({ ...plainSeries(id, startOf(rows), columnOf(rows, target + 1)), target })),
  );
  return splitSet('ett_hourly', { schema: { ...plainSchema('h'), targets }, series }, 168, 20);
}

/** Mentions of one company every five minutes. */
export function twitter(source: Source): ForecastSet {
  const { rows } = readRows(source.data('nab_twitter_amzn', 'Twitter_volume_AMZN.csv'));
  const series = [plainSeries('AMZN', startOf(rows), columnOf(rows, 1))];
  return splitSet('twitter', { schema: plainSchema('5min'), series }, 36, 10);
}

export interface SetFiles {
  /** Long tables with the columns `id`, `time`, the targets and the covariates. */
  train: string;
  full: string;
  /** What `fitserve train` needs to be told about them. */
  flags: string[];
}

export function writeSet({ name, train, full, horizon }: ForecastSet, folder: string): SetFiles {
  const write = (set: SeriesSet, part: string): string => {
    const path = join(folder, `${name}-${part}.csv`);
    writeFileSync(path, tableToCsv(seriesToTable(set)));
    return path;
  };
  const known = full.schema.known.map((covariate) => covariate.name).join(',');
  const flags = [
    '--horizon',
    String(horizon),
    '--id',
    'id',
    '--time',
    'time',
    '--target',
    full.schema.targets.join(','),
  ];
  return {
    train: write(train, 'train'),
    full: write(full, 'full'),
    flags: known ? [...flags, '--known', known] : flags,
  };
}

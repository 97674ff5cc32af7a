import { closeSync, openSync, statSync, writeSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Dataset } from '../../models/data/dataset.js';
import { buildSeriesSet } from '../../models/data/series/build.js';
import { generateSeries } from '../../models/data/series/generate.js';
import { readSeriesLike } from '../../models/data/series/request.js';
import { formatTimes } from '../../models/data/series/times.js';
import { seriesToTable } from '../../models/data/series/to-table.js';
import { Random } from '../../models/support/random.js';
import { fitserve, run } from '../support/process.js';
import type { Bench, Suite } from '../support/suite.js';

const [ROWS, COLUMNS] = [1_000_000, 50];
const TABLE_MEGABYTES = (ROWS * COLUMNS * 8) / 2 ** 20;
const READER = new URL('../../models/data/read/read-table.js', import.meta.url).href;
const READERS_SCRIPT = fileURLToPath(new URL('../../../bench/peers/table_readers.mjs', import.meta.url));
const READER_PACKAGES = ['papaparse@5', 'udsv@0.7', 'exceljs@4', 'read-excel-file@9'];

interface Read {
  seconds: number;
  megabytes: number;
}

/** In a new process, so that the peak of memory is the reader's own. The time includes loading its modules. */
async function timeReading(path: string): Promise<Read> {
  const script = `const start = performance.now();
    await (await import(${JSON.stringify(READER)})).readTable(process.argv[1]);
    const megabytes = Number(/VmHWM:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1]) / 1024;
    console.log(JSON.stringify({ seconds: (performance.now() - start) / 1000, megabytes }));`;
  const { stdout } = await run(process.execPath, [
    '--input-type=module',
    '-e',
    `import fs from 'node:fs'; ${script}`,
    path,
  ]);
  return JSON.parse(stdout);
}

function writeNumbers(path: string, rows = ROWS): void {
  const random = new Random(0);
  const line = (): string => `${Array.from({ length: COLUMNS }, () => (100 * random.normal()).toFixed(3)).join()}\n`;
  const block = Array.from({ length: rows / 100 }, line).join('');
  const file = openSync(path, 'w');
  writeSync(file, `${Array.from({ length: COLUMNS }, (_, column) => `x${column}`).join()}\n`);
  for (let copy = 0; copy < 100; copy++) writeSync(file, block);
  closeSync(file);
}

function secondsOf(work: () => unknown): number {
  const start = performance.now();
  work();
  return (performance.now() - start) / 1000;
}

async function largeFiles(bench: Bench): Promise<void> {
  const [csv, parquet] = ['numbers.csv', 'numbers.parquet'].map((name) => join(bench.scratch, name));
  writeNumbers(csv);
  bench.figure('CSV size, MB', statSync(csv).size / 2 ** 20);
  const pandas = await bench.peer<Record<string, number>>('pandas_read.py', [csv, parquet]);
  for (const [name, value] of Object.entries(pandas)) bench.figure(`pandas, ${name}`, value);
  for (const [format, path] of Object.entries({ CSV: csv, Parquet: parquet })) {
    const { seconds, megabytes } = await timeReading(path);
    bench.figure(`${format}, seconds`, seconds, { atMost: 5 });
    bench.figure(`${format}, peak memory over the table's size`, megabytes / TABLE_MEGABYTES, { atMost: 2 });
  }
}

async function smallFiles(bench: Bench): Promise<void> {
  for (const name of [
    'bike_sharing/day.csv',
    'adult/train.csv.gz',
    'm4_hourly/Hourly-train.csv.gz',
    'electricity_price/NP.csv.gz',
  ]) {
    bench.figure(`${name}, ms`, 1000 * (await timeReading(bench.data(name))).seconds);
  }
}

/** CPU seconds beside libraries. Those that the project does not use are installed for the case. */
async function otherReaders(bench: Bench): Promise<void> {
  const [numbers, mixed, workbook] = ['numbers.csv', 'mixed.csv', 'mixed.xlsx'].map((name) =>
    join(bench.scratch, name),
  );
  writeNumbers(numbers, ROWS / 5);
  await bench.peer('table_files.py', [bench.data('adult/train.csv.gz'), mixed, workbook]);
  await run('npm', ['install', '--ignore-scripts', '--prefix', bench.scratch, ...READER_PACKAGES]);
  const files = [
    [numbers, 'fitserve', 'duckdb', 'papaparse', 'udsv'],
    [mixed, 'fitserve', 'duckdb', 'papaparse', 'udsv'],
    [workbook, 'fitserve', 'exceljs', 'read-excel-file'],
  ];
  for (const [path, ...readers] of files) {
    for (const reader of readers) {
      const { stdout } = await run(process.execPath, [READERS_SCRIPT, reader, path, bench.scratch]);
      const { seconds, megabytes }: Read = JSON.parse(stdout);
      bench.figure(`${basename(path)}, ${reader}, CPU seconds`, seconds);
      bench.figure(`${basename(path)}, ${reader}, peak MB`, megabytes);
    }
  }
}

async function series(bench: Bench): Promise<void> {
  const request: Dataset = { kind: 'series', series: generateSeries({ length: 700 }) };
  const { layout, set } = buildSeriesSet(request, { frequency: 'h' });
  const serve = (count: number): void => {
    for (let i = 0; i < count; i++)
      formatTimes(readSeriesLike(request, layout, set.schema).series[0], set.schema, 700, 48);
  };
  serve(2000);
  bench.figure('a 700-point record and 48 times, ms', secondsOf(() => serve(10_000)) / 10, { atMost: 0.2 });

  const [one] = buildSeriesSet({ kind: 'series', series: generateSeries({ length: 900 }) }, { frequency: 'h' }).set
    .series;
  const [few, many] = [4140, 41_400].map((count) => {
    const table = seriesToTable({
      schema: set.schema,
      series: Array.from({ length: count }, (_, i) => ({ ...one, id: `s${i}` })),
    });
    const seconds = Math.min(...[0, 1].map(() => secondsOf(() => buildSeriesSet({ kind: 'table', table }, {}))));
    bench.figure(`a long table of ${count} series of 900 points, seconds`, seconds);
    return seconds;
  });
  bench.figure('ten times the series, times as long', many / few, { atMost: 12 });
}

/** Each file with the flags that name its columns and horizon, and its predictions: how many, and how they start. */
const PUBLIC_FILES = [
  ['bike_sharing/day.csv', '--time dteday --target cnt --horizon 14', 14, /^2013-01-01,\d/],
  ['electricity_price/NP.csv.gz', '--target OT --horizon 24', 24, /^2018-12-25T00:00:00,\d/],
  ['nab_twitter_amzn/Twitter_volume_AMZN.csv', '--horizon 12', 12, /^2015-04-22T20:57:53,\d/],
  ['ames_housing/AmesHousing.csv', '--target SalePrice', 2930, /^\d{6}\b/],
  ['sick/SICK_train.txt', '--query sentence_A --response sentence_B --target relatedness_score', 4500, /^[1-5]\b/],
] as const;

/** Through the command line, with `auto`. The time limit only keeps the case short. */
async function publicFiles(bench: Bench): Promise<void> {
  for (const [file, flags, rows, first] of PUBLIC_FILES) {
    await fitserve(bench.scratch, ['train', 'm', bench.data(file), ...flags.split(' '), '--time-limit', '15']);
    const { stdout } = await fitserve(bench.scratch, ['predict', 'm', bench.data(file)]);
    const lines = stdout.trimEnd().split('\n').slice(1);
    if (!first.test(lines[0])) throw new Error(`${file}: the first prediction is ${lines[0]}`);
    const whole = lines.filter((line) => line.split(',').every((cell) => /\d/.test(cell)));
    bench.figure(`${file}, rows predicted`, whole.length, { atLeast: rows, atMost: rows });
  }
}

export const suite: Suite = {
  'large-files': largeFiles,
  'small-files': smallFiles,
  'other-readers': otherReaders,
  'public-files': publicFiles,
  series,
};

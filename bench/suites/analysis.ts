import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { analyzeRoutine } from '../../models/analysis/analyze.js';
import type { AnalysisResult } from '../../models/analysis/definition.js';
import type { AnalyzeSettings } from '../../models/analysis/plan.js';
import { localContext } from '../../models/core/local-context.js';
import { findColumn, numberColumn, tableOf, textAt, textColumn } from '../../models/data/columns.js';
import { readTable } from '../../models/data/read/read-table.js';
import { takeRows } from '../../models/data/rows.js';
import type { Column, NumberColumn, Table } from '../../models/data/table.js';
import { tableToCsv } from '../../models/data/write-csv.js';
import { Random } from '../../models/support/random.js';
import { fitserve } from '../support/process.js';
import { median } from '../support/statistics.js';
import type { Bench, Suite } from '../support/suite.js';
import { loadTableSet, TABLE_NAMES } from '../support/table-data.js';

const AMES = 'ames_housing/AmesHousing.csv';
const TARGET = 'SalePrice';
const ALARMS = ['leaks', 'shift', 'duplicates', 'type-mismatch'];

async function analyze(settings: AnalyzeSettings, train: Table, test?: Table): Promise<AnalysisResult> {
  const context = localContext();
  const data = await context.subtasks.share({ kind: 'table' as const, table: train });
  const testData = test && (await context.subtasks.share({ kind: 'table' as const, table: test }));
  return analyzeRoutine.run({ ...settings, data, testData }, context);
}

function randomSplit(table: Table, seed: number): [Table, Table] {
  const order = new Random(seed).permutation(table.rowCount);
  const cut = Math.floor(0.8 * order.length);
  return [takeRows(table, order.subarray(0, cut)), takeRows(table, order.subarray(cut))];
}

function writeSplit(bench: Bench, [train, test]: Table[]): string[] {
  const [trainFile, testFile] = ['train.csv', 'test.csv'].map((name) => join(bench.scratch, name));
  writeFileSync(trainFile, tableToCsv(train));
  writeFileSync(testFile, tableToCsv(test));
  return [trainFile, '--test', testFile, '--target', TARGET];
}

async function speed(bench: Bench): Promise<void> {
  const split = writeSplit(bench, randomSplit((await readTable(bench.data(AMES))).table, 0));
  const commands = {
    'one file': [bench.data(AMES), '--target', TARGET],
    'train and test, with HTML': [...split, '--html', join(bench.scratch, 'report.html')],
  };
  for (const [name, flags] of Object.entries(commands)) {
    const seconds: number[] = [];
    for (let run = 0; run < 3; run++) {
      seconds.push((await fitserve(join(bench.scratch, `${flags.length}-${run}`), ['analyze', ...flags])).seconds);
    }
    bench.figure(`Ames, ${name}, seconds`, median(seconds), { atMost: 3 });
  }
}

type Figures = Record<string, Record<string, number>>;

async function pandas(bench: Bench): Promise<void> {
  type Peer = Record<'summary' | 'pearson' | 'spearman', Figures> & { missing: Record<string, number> };
  const peer = await bench.peer<Peer>('analysis_pandas.py', [bench.data(AMES)]);
  const methods = ['pearson', 'spearman'] as const;
  const analyses = [
    ...['summary', 'missing'].map((type) => ({ type })),
    ...methods.map((method) => ({ type: 'correlations', options: { method } })),
  ];
  const result = await analyze({ target: TARGET, analyses }, (await readTable(bench.data(AMES))).table);
  const [summary, missing, ...correlations] = result.analyses.map(({ tables }) => tables.flatMap(({ rows }) => rows));
  const pairs = [
    ...summary.flatMap((row) => Object.entries(peer.summary[`${row.column}`]).map(([key, value]) => [row[key], value])),
    ...Object.entries(peer.missing).map(([name, count]) => [
      missing.find((row) => row.column === name)?.train ?? 0,
      count,
    ]),
    // pandas reads a column of Y and N as text, and so does not correlate it.
    ...methods.flatMap((method, i) =>
      correlations[i]
        .filter((row) => `${row.column}` in peer[method] && `${row.other ?? TARGET}` in peer[method])
        .map((row) => [row.correlation, peer[method][`${row.column}`][`${row.other ?? TARGET}`]]),
    ),
  ] as [number, number][];
  const errors = pairs.map(([ours, theirs]) => Math.abs(ours - theirs) / (Math.abs(theirs) || 1));
  bench.figure('figures compared', pairs.length);
  bench.figure('largest relative difference', Math.max(...errors), { atMost: 1e-9 });
}

async function planted(bench: Bench): Promise<void> {
  const { table } = await readTable(bench.data(AMES));
  const random = new Random(1);
  const changed = (source: Table, from: string, name: string, change: (value: number) => number): Column =>
    numberColumn(name, (findColumn(source, from) as NumberColumn).values.map(change));
  const added = [
    changed(table, TARGET, 'Tax', (price) => 0.012 * price * (1 + 0.05 * random.normal())),
    changed(table, 'Lot Area', 'Lot m2', (feet) => Math.round(0.0929 * feet)),
  ];
  const [train, test] = randomSplit(tableOf([...table.columns, ...added]), 1);
  const garage = findColumn(test, 'Garage Area');
  const words = Array.from({ length: test.rowCount }, (_, row) => (row === 7 ? 'unsure' : textAt(garage, row)));
  const faults = [changed(test, 'Gr Liv Area', 'Gr Liv Area', (area) => 1.15 * area), textColumn('Garage Area', words)];
  const columns = test.columns.map((column) => faults.find(({ name }) => name === column.name) ?? column);
  const flags = writeSplit(bench, [train, tableOf(columns)]);
  const { stdout } = await fitserve(join(bench.scratch, 'data'), ['analyze', ...flags, '--json']);
  const alarms = (JSON.parse(stdout) as AnalysisResult).findings.filter(({ type }) => ALARMS.includes(type));
  const expected = ['leaks Tax', 'shift Gr Liv Area', 'duplicates Lot m2', 'type-mismatch Garage Area'];
  const found = alarms.filter(({ type, columns: [column] }) => expected.includes(`${type} ${column}`));
  bench.figure('planted faults found', found.length, { atLeast: 4 });
  bench.figure('other alarms', alarms.length - found.length, { atMost: 0 });
}

async function randomSplits(bench: Bench): Promise<void> {
  for (const name of TABLE_NAMES) {
    const { train, target } = await loadTableSet(bench, name);
    const table = name === 'ames' ? (await readTable(bench.data(AMES))).table : train;
    const splits = name === 'ames' ? 20 : 5;
    const alarms: string[][] = [];
    for (let seed = 0; seed < splits; seed++) {
      const { findings } = await analyze(
        { target, analyses: ALARMS.map((type) => ({ type })) },
        ...randomSplit(table, seed),
      );
      alarms.push(findings.map(({ type }) => type));
    }
    for (const type of ALARMS) {
      const count = alarms.filter((types) => types.includes(type)).length;
      bench.figure(
        `${name}, of ${splits} splits, with a ${type} finding`,
        count,
        name === 'ames' ? { atMost: 0 } : undefined,
      );
    }
  }
}

async function large(bench: Bench): Promise<void> {
  for (const [rows, width] of [
    [1_000_000, 20],
    [1_000, 5_000],
  ]) {
    const random = new Random(0);
    const noise = (): Float64Array => new Float64Array(rows).map(() => random.uniform());
    const sets = randomSplit(tableOf(Array.from({ length: width }, (_, i) => numberColumn(`x${i}`, noise()))), 0);
    const before = process.cpuUsage();
    const { findings } = await analyze({ target: 'x0' }, ...sets);
    const { user, system } = process.cpuUsage(before);
    bench.figure(`${rows} × ${width} of noise, CPU seconds`, (user + system) / 1e6);
    bench.figure(`${rows} × ${width} of noise, findings`, findings.length, { atMost: 0 });
  }
}

export const suite: Suite = { speed, pandas, planted, 'random-splits': randomSplits, large };

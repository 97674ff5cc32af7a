import type { Cell, Column } from '../data/table.js';
import { formatTime } from '../data/time/zones.js';
import { sortedQuantile } from '../math/sorted-quantile.js';
import { weightedMean } from '../math/weighted.js';
import { type Chart, defineAnalysis, type ResultTable } from './definition.js';
import { distributionChart } from './distribution.js';
import { countDistinct, countMissing, isScalar, sortedFinite, trainingRole, valueCounts } from './profile.js';
import { counterpart, sampleSets, setsOf } from './sets.js';

const LEVELS = { min: 0, q25: 0.25, median: 0.5, q75: 0.75, max: 1 };
const CHARTED_ROWS = 20_000;
const TITLES = { number: 'Numbers', time: 'Times', text: 'Categories and text', other: 'Lists and files' };

function quantiles(sorted: Float64Array, show: (value: number) => Cell): Record<string, Cell> {
  const at = (level: number): Cell => (sorted.length > 0 ? show(sortedQuantile(sorted, level)) : null);
  return Object.fromEntries(Object.entries(LEVELS).map(([name, level]) => [name, at(level)]));
}

function describe(column: Column, rowCount: number): [keyof typeof TITLES, Record<string, Cell>] {
  if (!isScalar(column)) return ['other', { count: rowCount - countMissing(column) }];
  if (column.type === 'text' || column.type === 'boolean') {
    const counts = valueCounts(column);
    const [[top, topCount] = [null, null]] = counts;
    return ['text', { count: rowCount - countMissing(column), distinct: counts.size, top, top_count: topCount }];
  }
  const sorted = sortedFinite(column.values);
  const sizes = { count: sorted.length, distinct: countDistinct(sorted) };
  if (column.type === 'time') {
    return ['time', { ...sizes, ...quantiles(sorted, (time) => formatTime(Math.round(time), column.zone)) }];
  }
  const mean = sorted.length > 0 ? weightedMean(sorted) : Number.NaN;
  const squares = sorted.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  const std = sorted.length > 1 ? Math.sqrt(squares / (sorted.length - 1)) : Number.NaN;
  return ['number', { ...sizes, mean, std, ...quantiles(sorted, Number) }];
}

export const summary = defineAnalysis({
  name: 'summary',
  description: 'Statistics of every column of every set.',
  options: {
    charts: { type: 'int', min: 0, max: 200, default: 24, description: 'Columns to draw, the target first.' },
  },
  run(data, options, { seed }) {
    const tables = new Map<string, ResultTable>();
    for (const { set, table } of setsOf(data)) {
      for (const column of table.columns) {
        const [kind, statistics] = describe(column, table.rowCount);
        const row = { column: column.name, ...statistics };
        const title = `${TITLES[kind]} in ${set}`;
        if (!tables.get(title)?.rows.push(row)) tables.set(title, { title, fields: Object.keys(row), rows: [row] });
      }
    }
    const drawn = data.train.columns
      .filter(isScalar)
      .sort((a, b) => Number(b.name === data.target) - Number(a.name === data.target))
      .slice(0, 2 * options.charts)
      .filter((column) => !trainingRole(column))
      .slice(0, options.charts);
    const charts = drawn.map((column) => {
      const found = setsOf(data).flatMap(({ set, table }) => {
        const own = counterpart(column, table);
        return own ? [[set, { rowCount: table.rowCount, columns: [own] }]] : [];
      });
      const sampled = setsOf(sampleSets(Object.fromEntries(found), CHARTED_ROWS, seed));
      return distributionChart(sampled.map(({ set, table }) => ({ set, column: table.columns[0] as typeof column })));
    });
    // Histograms are all of one height, so they sit best side by side.
    const rank = ({ title, kind }: Chart): number => (title === data.target ? 0 : kind === 'histogram' ? 1 : 2);
    return { tables: [...tables.values()], charts: charts.sort((a, b) => rank(a) - rank(b)) };
  },
});

// Forecasts made elsewhere: a table with a row for each step of each window.
import { cellAt, findColumn, findNamed, textAt } from '../../../data/columns.js';
import { convertColumn } from '../../../data/convert.js';
import { formatTimes, indexAt } from '../../../data/series/times.js';
import type { SeriesLayout, SeriesSchema } from '../../../data/series.js';
import type { Column, NumberColumn, Table } from '../../../data/table.js';
import { type FitserveError, invalidInput, listChoices, quote } from '../../../support/errors.js';
import type { FullForecast } from '../forecaster/forecaster.js';
import { meanOfKnots, quantilesAt } from '../forecaster/quantile-function.js';
import { seriesKey } from '../problem.js';
import type { EvaluationWindow } from './windows.js';

export interface Submission {
  name: string;
  table: Table;
}

export interface Expected {
  windows: EvaluationWindow[];
  schema: SeriesSchema;
  layout: SeriesLayout;
  horizon: number;
}

const refuse = ({ name }: Submission, problem: string): FitserveError =>
  invalidInput(`predictions ${quote(name)}`, problem);

/** The columns named by a level, such as `0.1`, in ascending order. */
export function quantileColumns({ columns }: Table): { level: number; column: Column }[] {
  return columns
    .map((column) => ({ level: Number(column.name), column }))
    .filter(({ level }) => level > 0 && level < 1)
    .sort((a, b) => a.level - b.level)
    .filter(({ level }, i, all) => level !== all[i - 1]?.level);
}

function firstNamed({ columns }: Table, names: (string | undefined)[]): Column | undefined {
  return names.map((name) => name && findNamed(columns, name)).find((column) => typeof column === 'object');
}

/** Gives a function that finds the windows of the series that a row is about. */
function seriesFinder(submission: Submission, expected: Expected): (row: number) => number[] {
  const { table, name } = submission;
  const { targets } = expected.schema;
  const bySeries = new Map<string, number[]>();
  for (const [i, { series }] of expected.windows.entries()) {
    if (!bySeries.get(seriesKey(series))?.push(i)) bySeries.set(seriesKey(series), [i]);
  }
  const field = `predictions ${quote(name)}`;
  const [{ series: first }] = expected.windows;
  const ids =
    firstNamed(table, [expected.layout.idColumn, 'id', 'item_id']) ??
    (expected.windows.every(({ series }) => series.id === first.id)
      ? undefined
      : findColumn(table, expected.layout.idColumn ?? 'id', field));
  const targetNames = targets.length > 1 ? findColumn(table, 'target', field) : undefined;
  return (row) => {
    const id = ids ? textAt(ids, row) : first.id;
    const target = targetNames ? targets.indexOf(textAt(targetNames, row)) : 0;
    if (target < 0) throw refuse(submission, `row ${row + 1} has a target that is not one of ${listChoices(targets)}`);
    const windows = bySeries.get(seriesKey({ id, target }));
    if (!windows) throw refuse(submission, `row ${row + 1} is about series ${quote(id)}, which has no window to score`);
    return windows;
  };
}

/** The table's row for each step of each window. A time that several windows share goes to them in their order. */
function matchRows(submission: Submission, expected: Expected): Int32Array {
  const { windows, schema, horizon } = expected;
  const windowsOf = seriesFinder(submission, expected);
  const times = firstNamed(submission.table, [expected.layout.timeColumn, 'time', 'timestamp']);
  const numbers = firstNamed(submission.table, ['window']);
  const rows = new Int32Array(windows.length * horizon).fill(-1);
  const filled = new Int32Array(windows.length);
  for (let row = 0; row < submission.table.rowCount; row++) {
    const candidates = windowsOf(row);
    const time = times && (times.type === 'number' ? times.values[row] : textAt(times, row));
    const index = time === undefined ? undefined : indexAt(windows[candidates[0]].series, schema, time);
    const stepIn = (i: number): number => (index === undefined ? filled[i] : index - windows[i].cutoff);
    const window = candidates.find((i) => {
      if (numbers && Number(cellAt(numbers, row)) !== windows[i].number) return false;
      return stepIn(i) >= 0 && stepIn(i) < horizon && rows[i * horizon + stepIn(i)] === -1;
    });
    if (window === undefined) {
      const place = `series ${quote(windows[candidates[0]].series.id)}${times ? ` at ${quote(time)}` : ''}`;
      throw refuse(submission, `row ${row + 1}, for ${place}, repeats a step or lies outside every window`);
    }
    rows[window * horizon + stepIn(window)] = row;
    filled[window]++;
  }
  const gap = rows.indexOf(-1);
  if (gap < 0) return rows;
  const { series, cutoff, number } = windows[Math.floor(gap / horizon)];
  const [time] = formatTimes(series, schema, cutoff + (gap % horizon), 1);
  const counts = `${rows.length} rows are needed, and it has ${submission.table.rowCount}`;
  throw refuse(submission, `series ${quote(series.id)} has no forecast for ${time} in window ${number}; ${counts}`);
}

function finiteNumbers(submission: Submission, column: Column): Float64Array {
  const { values } = convertColumn(column, 'number') as NumberColumn;
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad < 0) return values;
  throw refuse(submission, `column ${quote(column.name)}, row ${bad + 1}: a forecast must be a finite number`);
}

/** Checks the table's shape against the windows, and gives a forecast of each at the levels wanted. */
export function readSubmission(submission: Submission, expected: Expected, wanted: number[]): FullForecast[] {
  const { horizon } = expected;
  const meanColumn = firstNamed(submission.table, ['mean', 'prediction', 'predictions']);
  const given = quantileColumns(submission.table);
  if (given.length === 0) {
    if (!meanColumn) throw refuse(submission, 'needs a column "mean", or quantile columns such as "0.5"');
    given.push({ level: 0.5, column: meanColumn });
  }
  const levels = given.map(({ level }) => level);
  const columns = given.map(({ column }) => finiteNumbers(submission, column));
  const means = meanColumn && finiteNumbers(submission, meanColumn);
  const rows = matchRows(submission, expected);
  return expected.windows.map((_, window) => {
    const gather = (values: Float64Array): Float64Array =>
      Float64Array.from(rows.subarray(window * horizon, (window + 1) * horizon), (row) => values[row]);
    const knots = { levels, quantiles: new Float64Array(levels.length * horizon) };
    for (const [i, values] of columns.entries()) knots.quantiles.set(gather(values), i * horizon);
    const mean = means ? gather(means) : meanOfKnots(knots);
    return { quantiles: quantilesAt(knots, wanted), mean, paths: new Float64Array(0), answeredBy: submission.name };
  });
}

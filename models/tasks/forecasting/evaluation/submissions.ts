// Forecasts made elsewhere: a table with a row for each step of each window.
import { cellAt, findColumn, findNamed, textAt } from '../../../data/columns.js';
import { convertColumn } from '../../../data/convert.js';
import { formatTimes, indexAt } from '../../../data/series/times.js';
import type { Series, SeriesLayout, SeriesSet } from '../../../data/series.js';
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

/** The series that forecasts are scored on, and where they were found. */
export interface Data {
  set: SeriesSet;
  layout: SeriesLayout;
}

export interface Expected extends Data {
  windows: EvaluationWindow[];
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

/** Gives a function that finds the series that a row is about. */
function seriesFinder(submission: Submission, { set, layout }: Data): (row: number) => Series {
  const { table, name } = submission;
  const { targets } = set.schema;
  const byKey = new Map(set.series.map((series) => [seriesKey(series), series]));
  const field = `predictions ${quote(name)}`;
  const [first] = set.series;
  const ids =
    firstNamed(table, [layout.idColumn, 'id', 'item_id']) ??
    (set.series.every(({ id }) => id === first.id) ? undefined : findColumn(table, layout.idColumn ?? 'id', field));
  const targetNames = targets.length > 1 ? findColumn(table, 'target', field) : undefined;
  return (row) => {
    const id = ids ? textAt(ids, row) : first.id;
    const target = targetNames ? targets.indexOf(textAt(targetNames, row)) : 0;
    if (target < 0) throw refuse(submission, `row ${row + 1} has a target that is not one of ${listChoices(targets)}`);
    const series = byKey.get(seriesKey({ id, target }));
    if (!series) throw refuse(submission, `row ${row + 1} is about series ${quote(id)}, which is not in the data`);
    return series;
  };
}

/** Gives a function that reads a row's time, when the table has times. */
function timeReader({ table }: Submission, { layout }: Data): ((row: number) => number | string) | undefined {
  const times = firstNamed(table, [layout.timeColumn, 'time', 'timestamp']);
  return times && ((row) => (times.type === 'number' ? times.values[row] : textAt(times, row)));
}

/** For each series of a table with times, the first and the last step that it forecasts. */
export function forecastSpans(submission: Submission, data: Data): Map<Series, { first: number; last: number }> {
  const spans = new Map<Series, { first: number; last: number }>();
  const [seriesOf, timeOf] = [seriesFinder(submission, data), timeReader(submission, data)];
  for (let row = 0; timeOf && row < submission.table.rowCount; row++) {
    const series = seriesOf(row);
    const index = indexAt(series, data.set.schema, timeOf(row));
    const { first = index, last = index } = spans.get(series) ?? {};
    spans.set(series, { first: Math.min(first, index), last: Math.max(last, index) });
  }
  return spans;
}

/** The table's row for each step of each window. A time that several windows share goes to them in their order. */
function matchRows(submission: Submission, expected: Expected): Int32Array {
  const { windows, horizon } = expected;
  const { schema } = expected.set;
  const [seriesOf, timeOf] = [seriesFinder(submission, expected), timeReader(submission, expected)];
  const windowsOf = new Map<Series, number[]>();
  for (const [i, { series }] of windows.entries()) if (!windowsOf.get(series)?.push(i)) windowsOf.set(series, [i]);
  const numbers = firstNamed(submission.table, ['window']);
  const rows = new Int32Array(windows.length * horizon).fill(-1);
  const filled = new Int32Array(windows.length);
  for (let row = 0; row < submission.table.rowCount; row++) {
    const series = seriesOf(row);
    // A series with no window, such as a new one, is counted among those left out.
    const candidates = windowsOf.get(series);
    if (!candidates) continue;
    const time = timeOf?.(row);
    const index = time === undefined ? undefined : indexAt(series, schema, time);
    const stepIn = (i: number): number => (index === undefined ? filled[i] : index - windows[i].cutoff);
    const window = candidates.find((i) => {
      if (numbers && Number(cellAt(numbers, row)) !== windows[i].number) return false;
      return stepIn(i) >= 0 && stepIn(i) < horizon && rows[i * horizon + stepIn(i)] === -1;
    });
    if (window === undefined) {
      const place = `series ${quote(series.id)}${timeOf ? ` at ${quote(time)}` : ''}`;
      const [start] = formatTimes(series, schema, windows[candidates[0]].cutoff, 1);
      throw refuse(
        submission,
        `row ${row + 1}, for ${place}, repeats a step or lies outside every window; the first starts at ${start}`,
      );
    }
    rows[window * horizon + stepIn(window)] = row;
    filled[window]++;
  }
  // A step with no value, such as a closed day, needs no forecast, if times show which step is left out.
  const isNeeded = (at: number): boolean =>
    !timeOf || !Number.isNaN(windows[Math.floor(at / horizon)].actual[at % horizon]);
  const gap = rows.findIndex((row, at) => row < 0 && isNeeded(at));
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
      Float64Array.from(rows.subarray(window * horizon, (window + 1) * horizon), (row) => values[row] ?? 0);
    const knots = { levels, quantiles: new Float64Array(levels.length * horizon) };
    for (const [i, values] of columns.entries()) knots.quantiles.set(gather(values), i * horizon);
    const mean = means ? gather(means) : meanOfKnots(knots);
    return { quantiles: quantilesAt(knots, wanted), mean, paths: new Float64Array(0), answeredBy: submission.name };
  });
}

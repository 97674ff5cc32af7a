// A grid spreads one series over rows and columns: years by months, months by years, or days by hours.
import { invalidInput, listChoices, quote } from '../../support/errors.js';
import { isMissing, numberColumn } from '../columns.js';
import { convertColumn, holdsTimes } from '../convert.js';
import { takeColumn } from '../rows.js';
import type { SeriesLayout } from '../series.js';
import type { Column, Table } from '../table.js';
import { monthNamed } from '../time/month-names.js';
import { freeColumns, repeats } from './column-names.js';
import { DEFAULT_TARGET, type ItemRequest, type Items } from './items.js';
import { longItems } from './long-table.js';
import { ID_FIELD } from './row-table.js';
import { stepColumns } from './step-columns.js';
import { columnsNamed, parseTimeOfDay, type RowTimes } from './table-times.js';
import { readLabels, timesOfParts } from './time-parts.js';
import { MOST_IN_YEAR, type TimeUnit, unitNamed } from './time-units.js';

/** Fewer columns than this, named `May` or `Jan`, are likelier to be people. */
const FEWEST_COLUMNS = 4;

interface Grid {
  /** The column that says which year, month or day a row is. */
  key: Column;
  cells: Column[];
  /** From the row and the column of each value. */
  timesAt(rows: Int32Array, columns: Int32Array): RowTimes;
  note?: string;
}

const pick = (values: ArrayLike<number>, at: Int32Array): Float64Array =>
  Float64Array.from(at, (index) => values[index]);

/** Labels from July to June belong to two years: those after the turn are in the next. */
function yearsOn(numbers: number[]): number[] {
  const rising = numbers.filter((number, i) => number > numbers[i - 1]).length === numbers.length - 2;
  const turn = rising ? numbers.findIndex((number, i) => number < numbers[i - 1]) : -1;
  return numbers.map((_, i) => (turn > 0 && i >= turn && numbers[i] < numbers[0] ? 1 : 0));
}

function inYears(key: Column, years: Float64Array, parts: Float64Array, unit: TimeUnit): RowTimes {
  const { values } = timesOfParts([
    { column: key, values: years, unit: 'year' },
    { column: key, values: parts, unit },
  ]);
  return { values, numbered: false };
}

const TURN_NOTE = 'each year is taken to start in its first month, and to run on into the next';

function yearsByParts(columns: Column[]): Grid | undefined {
  const isYear = (year: number): boolean => Number.isInteger(year) && year >= 1500 && year < 2200;
  const key = columns.find((column, index) =>
    index === 0 || unitNamed(column.name) === 'year' ? yearsOf(column)?.every(isYear) : false,
  );
  if (!key) return undefined;
  const others = columns.filter((column) => column !== key);
  const months = others.length >= FEWEST_COLUMNS ? others.filter(({ name }) => monthNamed(name)) : [];
  const cells =
    months.length >= FEWEST_COLUMNS ? months : others.filter(({ name }) => /^\p{L}*\.? ?\d\d?$/u.test(name));
  const labels = readLabels(cells.map(({ name }) => name));
  const unit = labels?.unit ?? (cells.length === 12 ? 'month' : undefined);
  if (!labels || !unit || new Set(labels.numbers).size < Math.max(FEWEST_COLUMNS, cells.length)) return undefined;
  // `Q1` to `Q5` are questions, and `W1` to `W6` wells: numbered parts must fill the year.
  const [highest, most] = [Math.max(...labels.numbers), MOST_IN_YEAR[unit] ?? 0];
  if (cells !== months && (cells.length < Math.min(most, 52) || highest > most)) return undefined;
  const [years, later] = [yearsOf(key) ?? [], yearsOn(labels.numbers)];
  const timesAt: Grid['timesAt'] = (rows, at) =>
    inYears(
      key,
      pick(years, rows).map((year, i) => year + later[at[i]]),
      pick(labels.numbers, at),
      unit,
    );
  return { key, cells, timesAt, note: later.includes(1) ? TURN_NOTE : undefined };
}

/** From 2010, `FY2010` or `2010/11`. */
function yearsOf(column: Column): Float64Array | undefined {
  if (column.type === 'number') return column.values;
  if (unitNamed(column.name) !== 'year' || (column.type !== 'text' && column.type !== 'time')) return undefined;
  const { codes, dictionary } = convertColumn(column, 'text');
  return pick(
    dictionary.map((text) => Number(/(?:19|20)\d\d/.exec(text)?.[0])),
    codes,
  );
}

function partsByYears(columns: Column[]): Grid | undefined {
  const labelsOf = (column: Column): ReturnType<typeof readLabels> => {
    if (column.type !== 'text' || column.dictionary.length < FEWEST_COLUMNS || column.dictionary.length > 53)
      return undefined;
    const plain = unitNamed(column.name) || column.dictionary.every((text) => /^(?:Q[1-4]|M[01]\d|\D+)$/i.test(text));
    return plain ? readLabels(column.dictionary) : undefined;
  };
  const { steps: cells, labels: header, years } = stepColumns(columns);
  if (!years || !header) return undefined;
  for (const key of columns.filter((column) => !cells.includes(column))) {
    const labels = labelsOf(key);
    const unit = labels?.unit ?? unitNamed(key.name);
    if (!unit || !MOST_IN_YEAR[unit] || unit === 'day' || (!labels && key.type !== 'number')) continue;
    const codes = key.type === 'text' ? key.codes : undefined;
    const parts = labels && codes ? pick(labels.numbers, codes) : convertColumn(key, 'number').values;
    const later = labels && codes ? pick(yearsOn(labels.numbers), codes) : new Float64Array(parts.length);
    const timesAt: Grid['timesAt'] = (rows, at) =>
      inYears(
        key,
        pick(header.dictionary.map(Number), at).map((year, i) => year + later[rows[i]]),
        pick(parts, rows),
        unit,
      );
    return { key, cells, timesAt, note: later.includes(1) ? TURN_NOTE : undefined };
  }
  return undefined;
}

function daysByClocks(columns: Column[]): Grid | undefined {
  const cells = columns.filter(({ name }) => name.includes(':') && parseTimeOfDay(name) !== undefined);
  const key = cells.length >= FEWEST_COLUMNS ? columns.find(holdsTimes) : undefined;
  if (!key) return undefined;
  const clocks = cells.map(({ name }) => parseTimeOfDay(name) ?? 0);
  const timesAt: Grid['timesAt'] = (rows, at) => {
    const days = convertColumn(key, 'time').values;
    return { values: pick(days, rows).map((day, i) => day + clocks[at[i]]), numbered: false };
  };
  return { key, cells, timesAt };
}

export function findGrid(table: Table, layout: SeriesLayout): Grid | undefined {
  const columns = freeColumns(table, { ...layout, timeColumn: undefined });
  return yearsByParts(columns) ?? daysByClocks(columns) ?? partsByYears(columns);
}

/** An empty cell is a step with no row. With several series, a column of text tells them apart. */
export function gridItems(table: Table, request: ItemRequest): Items {
  const layout = { ...request.layout, layout: 'grid', targets: undefined, timeColumn: undefined };
  const grid = findGrid(table, layout);
  if (!grid) {
    const needs =
      'a grid needs a column of years beside columns of months or quarters, the reverse, or days by clock times';
    throw invalidInput('layout (--layout)', needs);
  }
  const { key, cells } = grid;
  const gap = Array.from({ length: table.rowCount }, (_, row) => isMissing(key, row)).indexOf(true);
  if (gap >= 0) throw invalidInput(`column ${quote(key.name)}, row ${gap + 1}`, 'the time is missing');
  const spare = (): Column[] =>
    freeColumns(table, layout).filter((column) => column !== key && !cells.includes(column));
  if (repeats(convertColumn(key, 'text'), undefined) > 0) {
    layout.idColumn ??= (spare().find(({ type }) => type === 'text') ?? spare()[0])?.name;
  }
  const ids = layout.idColumn === undefined ? [] : columnsNamed(table, layout.idColumn, ID_FIELD);
  const numbers = cells.map((column) => convertColumn(column, 'number').values);
  const filled: number[] = [];
  for (let row = 0; row < table.rowCount; row++) {
    for (const [at, values] of numbers.entries()) if (!Number.isNaN(values[row])) filled.push(row * cells.length + at);
  }
  if (filled.length === 0) throw invalidInput('data', 'no series has a value');
  const [rows, at] = [
    Int32Array.from(filled, (cell) => cell / cells.length),
    Int32Array.from(filled, (cell) => cell % cells.length),
  ];
  const values = numberColumn(
    DEFAULT_TARGET,
    Float64Array.from(rows, (row, i) => numbers[at[i]][row]),
  );
  const data = { rowCount: rows.length, ids: ids.map((id) => takeColumn(id, rows)), times: grid.timesAt(rows, at) };
  const found = longItems({ ...data, targets: [values], fields: [], original: false }, request);

  const unused = spare().map(({ name }) => name);
  if (!request.trained && request.layout.layout === undefined) {
    const span = `${quote(cells[0].name)} to ${quote(cells.at(-1)?.name)}`;
    request.warn(
      `the columns ${span} are read as steps within each ${quote(key.name)}; for a series each, give layout (--layout) wide`,
    );
  }
  if (!request.trained && grid.note) request.warn(grid.note);
  if (!request.trained && unused.length > 0)
    request.warn(`these fields are left out, as they are no steps of the grid: ${listChoices(unused)}`);
  const resolved = { ...layout, absent: found.absent, ignore: [...(layout.ignore ?? []), ...unused] };
  return {
    ...found,
    targets: [DEFAULT_TARGET],
    layout: resolved,
    inputs: ids.map(({ name }) => ({ name, type: 'text' })),
  };
}

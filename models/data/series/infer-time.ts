// Finds the columns that hold a table's times.
import { quote } from '../../support/errors.js';
import { looseName } from '../columns.js';
import { holdsNumberedDates, holdsTimes } from '../convert.js';
import type { Column } from '../table.js';
import { DAY } from '../time/civil.js';
import { conventional, repeats, SAMPLE_ROWS } from './column-names.js';
import { areSpreadsheetDays, parseTimeOfDay } from './table-times.js';
import { type Part, partsOfDecimals, partsOfLabels, partsOfNumbers, readLabels } from './time-parts.js';
import { MOST_IN_YEAR, type TimeUnit, unitMentioned, unitNamed } from './time-units.js';

const TIME_NAMES = ['timestamp', 'datetime', 'date', 'ds', 'time', 'timeidx', 'timestep', 'step', 'period', 't'];
const TIME_OF_DAY_NAMES = ['timeofday', 'time', 'hour', 'hr', 'hourofday', 'uhrzeit', 'zeit'];
/** The ways in which columns join, the finest first. A month is left for a week only when there is no day. */
const JOINS: TimeUnit[][] = [
  ['month', 'day', 'hour', 'minute'],
  ['month', 'day', 'hour'],
  ['month', 'day'],
  ['day'],
  ['week'],
  ['month'],
  ['quarter'],
  ['half'],
];
/** Numbers that stay this low may count within the month. */
const MOST_IN_MONTH: Partial<Record<TimeUnit, number>> = { week: 6, day: 31 };

const varies = (values: Float64Array): boolean => values.some((value) => value !== values[0]);

/** The column that counts a unit within the year, or the month: by its name, or by cells such as `Q1` and `March`. */
function partColumn(columns: Column[], unit: TimeUnit, ofYear: boolean): Column | undefined {
  return columns.find((column) => {
    const named = unitNamed(column.name) === unit;
    if (column.type === 'text') {
      const labels = column.dictionary.length <= 53 ? readLabels(column.dictionary) : undefined;
      // A bad cell is refused later, with its row, where the column would otherwise pass for ids.
      const isLabel = (text: string): boolean => readLabels([text])?.unit === unit;
      if (!labels && named) return column.dictionary.filter(isLabel).length > column.dictionary.length / 2;
      // `S1` and `T2` alone could as well be stores.
      const plain =
        named || /period/i.test(column.name) || column.dictionary.every((text) => /^(?:Q\d|\D+)$/i.test(text));
      return labels !== undefined && plain && (labels.unit ? labels.unit === unit : named);
    }
    if (column.type !== 'number' || !named) return false;
    const most = MOST_IN_MONTH[unit];
    if (most && column.values.some((value) => value > most) !== ofYear) return false;
    return !column.values.some((value) => value > (MOST_IN_YEAR[unit] ?? Infinity) + 1);
  });
}

/** Under a name other than `year`, such as `AR`, the values must be years too. */
function yearColumn(columns: Column[]): Column | undefined {
  return columns.find((column) => {
    if (unitNamed(column.name) !== 'year') return false;
    if (column.type !== 'number') return column.type === 'text' && partsOfLabels(column)?.length === 1;
    return (
      looseName(column.name) === 'year' ||
      column.values.every((year) => Number.isInteger(year) && year >= 1500 && year < 2200)
    );
  });
}

/** The names may share their first words, as `order_year` and `order_month` do. */
function joinedColumns(all: Column[]): string | undefined {
  const stems = all
    .filter(({ name }) => unitMentioned(name) === 'year')
    .map(({ name }) => /^.*[ _.]/.exec(name)?.[0] ?? '');
  for (const stem of new Set(['', ...stems])) {
    const columns = all
      .filter(({ name }) => name.startsWith(stem))
      .map((column) => ({ ...column, name: column.name.slice(stem.length) }));
    const year = yearColumn(columns);
    for (const units of year ? JOINS : []) {
      const parts = units.flatMap((unit) => partColumn(columns, unit, units.length === 1) ?? []);
      if (parts.length === units.length) return [year, ...parts].map((column) => stem + column?.name).join(',');
    }
  }
  return undefined;
}

function periodParts(column: Column): Part[] | undefined {
  if (column.type === 'text') return partsOfLabels(column);
  if (column.type !== 'number') return undefined;
  const first = column.values.find((value) => !Number.isNaN(value));
  if (first === undefined || !(unitMentioned(column.name) || (Number.isInteger(first) && first > 1e4)))
    return undefined;
  // A time that is missing is refused later, with its row.
  const values = column.values.filter((value) => !Number.isNaN(value));
  return partsOfNumbers(column, values) ?? (unitMentioned(column.name) && partsOfDecimals(column, values));
}

/** 202346 or `KW 46 2023`: under a name that says so, or running on from one year's end to the start of the next. */
function holdsPeriods(column: Column): boolean {
  const parts = periodParts(column);
  if (!parts) return false;
  const [years, within] = parts;
  if (unitMentioned(column.name)) return true;
  if (!within || !varies(within.values)) return false;
  const months = column.type === 'text' && within.unit === 'month';
  return months || (varies(years.values) && within.values.includes(1) && new Set(within.values).size >= 4);
}

export function inferTimeColumn(columns: Column[]): string | undefined {
  const times = columns.filter(holdsTimes);
  if (times.length > 0) return (conventional(times, TIME_NAMES) ?? times[0]).name;
  const joined = joinedColumns(columns);
  if (joined) return joined;
  const named = conventional(columns, TIME_NAMES);
  const measured =
    named?.type === 'number' &&
    named.values.some((value) => Math.abs(value % 1) > 0 && value < 1e8) &&
    !partsOfDecimals(named, named.values) &&
    !areSpreadsheetDays(named, named.values);
  if (named && !measured) return named.name;
  return (columns.find(holdsNumberedDates) ?? columns.find(holdsPeriods) ?? yearColumn(columns))?.name;
}

/** A column of clock times or hours, beside dates that have none. */
export function inferTimeOfDayColumn(columns: Column[], dates: Float64Array): string | undefined {
  const isClock = (text: string): boolean => /[:.h]/.test(text) && parseTimeOfDay(text.trim()) !== undefined;
  const clocks = columns.filter(
    (column) => column.type === 'text' && column.dictionary.length > 0 && column.dictionary.every(isClock),
  );
  const candidate =
    conventional(columns, TIME_OF_DAY_NAMES) ?? columns.find(({ name }) => unitNamed(name) === 'hour') ?? clocks[0];
  if (!candidate || !dates.every((time) => time % DAY === 0)) return undefined;
  if (candidate.type !== 'number') return (clocks.includes(candidate) ? candidate : clocks[0])?.name;
  const hours = candidate.values.every((hour) => Number.isInteger(hour) && hour >= 0 && hour <= 24);
  const repeated = repeats(undefined, dates);
  // 930 and 9.30 could be measurements, unless they are few, and are what tells the rows of a date apart.
  const explains = (): boolean =>
    candidate.values.every((clock) => clock >= 0 && clock <= 2400 && clock % 100 < 60) &&
    repeats(candidate, dates) === 0 &&
    repeats(candidate, undefined) >= Math.min(dates.length, SAMPLE_ROWS) / 2;
  return repeated > 0 && (hours || explains()) ? candidate.name : undefined;
}

/** For a table with no time column: says so, when some text looks as if it were meant for one. */
export function unreadTimesWarning(columns: Column[]): string | undefined {
  for (const column of columns) {
    if (column.type !== 'text' || column.dictionary.length < 2) continue;
    const dated = column.dictionary.every((text) => /(?<!\d)(?:19|20)\d\d(?!\d)/.test(text));
    const marked = column.dictionary.every((text) => /^\p{L}{3,} ?\d/u.test(text)) && readLabels(column.dictionary);
    if (!dated && !marked && !unitNamed(column.name)) continue;
    const cause = `${quote(column.dictionary[0])} in ${quote(column.name)} is not a date such as "2024-01-31"`;
    return `no column of times was found, so the rows are taken as steps, oldest first; ${cause}`;
  }
  return undefined;
}

// Finds the columns that hold a table's times.
import { quote } from '../../support/errors.js';
import { holdsNumberedDates, holdsTimes } from '../convert.js';
import type { Column } from '../table.js';
import { DAY } from '../time/civil.js';
import { conventional, repeats } from './column-names.js';
import { parseTimeOfDay } from './table-times.js';
import { partsOfDecimalYears, partsOfLabels, partsOfNumbers, readLabels } from './time-parts.js';
import { MOST_IN_YEAR, type TimeUnit, unitMentioned, unitNamed } from './time-units.js';

const TIME_NAMES = ['timestamp', 'datetime', 'date', 'ds', 'time', 'timeidx', 'timestep', 'step', 'period', 't'];
const TIME_OF_DAY_NAMES = ['timeofday', 'time', 'hour', 'hr', 'hourofday'];
/** The ways in which columns join, the finest first. A month is left for a week only when there is no day. */
const JOINS: TimeUnit[][] = [
  ['month', 'day', 'hour', 'minute'],
  ['month', 'day', 'hour'],
  ['month', 'day'],
  ['week'],
  ['month'],
  ['quarter'],
  ['half'],
];
const MOST_WEEKS_A_MONTH = 6;

const varies = (values: Float64Array): boolean => values.some((value) => value !== values[0]);

/** The column that counts a unit within the year: by its name, or by cells such as `Q1` and `March`. */
function partColumn(columns: Column[], unit: TimeUnit): Column | undefined {
  return columns.find((column) => {
    const named = unitNamed(column.name) === unit;
    if (column.type === 'text') {
      const labels = column.dictionary.length <= 53 ? readLabels(column.dictionary) : undefined;
      // `S1` and `T2` alone could as well be stores.
      const plain =
        named || /period/i.test(column.name) || column.dictionary.every((text) => /^(?:Q\d|\D+)$/i.test(text));
      return labels !== undefined && plain && (labels.unit ? labels.unit === unit : named);
    }
    if (column.type !== 'number' || !named) return false;
    if (unit === 'week' && !column.values.some((week) => week > MOST_WEEKS_A_MONTH)) return false;
    return !column.values.some((value) => value > (MOST_IN_YEAR[unit] ?? Infinity) + 1);
  });
}

export function yearColumn(columns: Column[]): Column | undefined {
  return columns.find((column) => column.type === 'number' && unitNamed(column.name) === 'year');
}

function joinedColumns(columns: Column[]): string | undefined {
  const year = yearColumn(columns);
  for (const units of year ? JOINS : []) {
    const parts = units.flatMap((unit) => partColumn(columns, unit) ?? []);
    if (parts.length === units.length) return [year, ...parts].map((column) => column?.name).join(',');
  }
  return undefined;
}

/** 202346 or `KW 46 2023`: under a name that says so, or running on from one year's end to the start of the next. */
function holdsPeriods(column: Column): boolean {
  const parts =
    column.type === 'text'
      ? partsOfLabels(column)
      : column.type === 'number'
        ? partsOfNumbers(column, column.values)
        : undefined;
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
    !partsOfDecimalYears(named, named.values);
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
  return hours && repeats(undefined, dates) > 0 ? candidate.name : undefined;
}

/** For a table with no time column: says so, when some text looks as if it were meant for one. */
export function unreadTimesWarning(columns: Column[]): string | undefined {
  for (const column of columns) {
    if (column.type !== 'text' || column.dictionary.length < 2) continue;
    const dated = column.dictionary.every((text) => /(?<!\d)(?:19|20)\d\d(?!\d)/.test(text));
    if (!dated && !unitNamed(column.name)) continue;
    const cause = `${quote(column.dictionary[0])} in ${quote(column.name)} is not a date such as "2024-01-31"`;
    return `no column of times was found, so the rows are taken as steps, oldest first; ${cause}`;
  }
  return undefined;
}

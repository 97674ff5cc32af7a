import { type FitserveError, invalidInput, quote } from '../../support/errors.js';
import { findColumn, findNamed, looseName } from '../columns.js';
import { cellError, convertColumn, holdsTimes, mapText } from '../convert.js';
import type { Frequency } from '../series.js';
import type { Column, Table } from '../table.js';
import { dateReadings } from '../text/conventions.js';
import { parseNumber } from '../text/parse-number.js';
import { parseClock, timeOfNumber } from '../text/parse-time.js';
import { DAY, dateOfDays, daysOfDate, EARLIEST_TIME, HOUR, LATEST_TIME, MINUTE, SECOND } from '../time/civil.js';
import { millisecondsPerStep, parseFrequency } from '../time/frequency.js';
import type { ItemRequest } from './items.js';
import {
  type Part,
  partsOfDecimals,
  partsOfLabels,
  partsOfNumbers,
  readPart,
  TIME_FIELD,
  timesOfParts,
} from './time-parts.js';
import { unitMentioned, unitNamed } from './time-units.js';

const TIME_OF_DAY_FIELD = 'time_of_day_column (--time-of-day)';

/** The time of each row. */
export interface RowTimes {
  values: Float64Array;
  /** The values are step numbers. */
  numbered: boolean;
  /** Set when the values are instants. */
  zone?: string;
  /** They came from a year and its parts, so their text is not to be read as dates. */
  labelled?: boolean;
  /** Says what was guessed. */
  note?: string;
}

/** The column of that name, or else the columns whose names it joins with commas. */
export function columnsNamed(table: Table, name: string, field: string): Column[] {
  const names = name.includes(',') && !findNamed(table.columns, name) ? name.split(',') : [name];
  return names.map((part) => findColumn(table, part, field));
}

function datesOfParts(parts: Part[], frequency: Frequency | undefined): RowTimes {
  for (const { column, values } of parts) refuseMissing(column, values);
  return { ...timesOfParts(parts, frequency), numbered: false, labelled: true };
}

/** A spreadsheet's days from 1970 to 2099, under a name for times: steps are seldom counted from so high a number. */
export function areSpreadsheetDays({ name }: Column, values: Float64Array): boolean {
  const named = /^(?:ds|time|timestamp|datetime|period)$|dat[eu]/i.test(name) || unitNamed(name) !== undefined;
  return named && values.every((value) => value >= 25_569 && value < 73_051);
}

function timesOfNumbers(column: Column, values: Float64Array, frequency: Frequency | undefined): RowTimes {
  if (frequency?.unit !== 'step' && values.length > 0) {
    const name = looseName(column.name);
    const yearly = frequency ? frequency.unit === 'year' : /year|^date$/.test(name) || unitMentioned(name) === 'year';
    if (yearly && values.every((year) => Number.isInteger(year) && year >= 1000 && year < 3000)) {
      return datesOfParts([{ column, values }], frequency);
    }
    const parts = partsOfNumbers(column, values, frequency) ?? partsOfDecimals(column, values);
    if (parts) {
      const hinted = frequency || unitMentioned(name) || /date|period/.test(name) || new Set(parts[0].values).size > 1;
      const note = `${values[0]} in ${quote(column.name)} is read as a year and a ${parts[1].unit}; for weeks or step numbers, give the frequency (--freq) W or step`;
      return { ...datesOfParts(parts, frequency), ...(!hinted && { note }) };
    }
    // Five digits are a spreadsheet's days only where they cannot well be step numbers.
    const least = /dat[eu]|^ds$/.test(name) || !values.every(Number.isInteger) ? 1e4 : 1e7;
    const plain = values.every((value) => value >= least && timeOfNumber(value));
    if (plain || (!(frequency && millisecondsPerStep(frequency)) && areSpreadsheetDays(column, values))) {
      const times = convertColumn(column, 'time');
      const note = `${quote(column.name)} is read as a spreadsheet's days; for step numbers, give the frequency (--freq) step`;
      return { values: times.values, numbered: false, zone: times.zone, ...(!plain && !frequency && { note }) };
    }
  }
  const row = values.findIndex((value) => !Number.isSafeInteger(value));
  if (row >= 0) throw cellError(column, row, 'is neither a time nor a whole step number');
  return { values, numbered: true };
}

/** `2010-11` and `2011-12` are school years, and not months 13 apart. */
function asYearSpans(times: Float64Array, frequency: Frequency | undefined): Float64Array | undefined {
  if (frequency && frequency.unit !== 'year') return undefined;
  const spans = new Set<number>();
  for (const time of times) {
    const { year, month, day } = dateOfDays(Math.floor(time / DAY));
    if (day !== 1 || time % DAY !== 0 || (month !== 1 && month !== year - 1999)) return undefined;
    if (month !== 1) spans.add(year);
  }
  // 2011-12 alone, or with 2012-01, is a month.
  if (spans.size === 0 || new Set(times).size < (spans.size > 1 || frequency ? 2 : 3)) return undefined;
  return times.map((time) => daysOfDate(dateOfDays(Math.floor(time / DAY)).year, 1, 1) * DAY);
}

function refuseMissing(column: Column, values: Float64Array): Float64Array {
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row]))
      throw invalidInput(`column ${quote(column.name)}, row ${row + 1}`, 'the time is missing');
  }
  return values;
}

/** As `parseClock`, and also `18.00.00`, `18h30`, `18:00 Uhr`, and the start of `18:00-19:00`. */
export function parseTimeOfDay(text: string): number | undefined {
  const start = text.replace(/^(\d\d?:\d\d) ?[-–] ?\d\d?:\d\d$/, '$1').replace(/ Uhr$/, '');
  return parseClock(start.replace(/^(\d\d?)\.(\d\d)\.(\d\d)$/, '$1:$2:$3').replace(/^(\d\d?)h(\d\d)$/, '$1:$2'));
}

/** From clock text, whole hours, numbers such as 930 or 9.30 for 09:30, or a spreadsheet's fractions of a day. */
function clocksOf(column: Column): Float64Array {
  const refuse = (row: number): FitserveError =>
    cellError(column, row, 'is not a time of day, such as "09:30" or the hour 9');
  if (column.type === 'time') return column.values.map((time) => time - Math.floor(time / DAY) * DAY);
  if (column.type === 'text' && column.dictionary.some((text) => parseNumber(text.trim()) === undefined)) {
    return mapText(column, parseTimeOfDay, refuse);
  }
  const { values: given } = convertColumn(column, 'number');
  // 9.15 and 9.30 are no decimal hours, as 9.25 and 9.5 are.
  const minutes = given.map((value) => Math.round((value % 1) * 100));
  const dotted = given.some((value) => value >= 1) && minutes.every((minute) => minute < 60) && minutes.includes(30);
  const values = dotted ? given.map((value) => Math.round(value * 100)) : given;
  const asDigits = values.some((value) => value > 24);
  const unit = values.every((value) => value < 1) ? DAY : HOUR;
  return values.map((value, row) => {
    const clock = asDigits ? Math.floor(value / 100) * HOUR + (value % 100) * MINUTE : value * unit;
    if (clock < 0 || clock > DAY || (asDigits && value % 100 > 59)) throw refuse(row);
    return Math.round(clock / SECOND) * SECOND;
  });
}

/** A model from 0.1 took the part after the year for a month, whatever its name, and has monthly steps to show for it. */
function asTrained(part: Part, { trained, layout }: TimeRequest): Part {
  const monthly = trained?.frequency.unit === 'month' && trained.frequency.multiple === 1 && !trained.frequency.open;
  const misread = monthly && layout.absent === undefined && part.column.type === 'number';
  return misread && (part.unit === 'quarter' || part.unit === 'half') ? { ...part, unit: 'month' } : part;
}

function readDates(column: Column, frequency: Frequency | undefined): RowTimes {
  if (column.type === 'number' || (column.type === 'text' && column.dictionary.every((text) => /^-?\d+$/.test(text)))) {
    return timesOfNumbers(column, refuseMissing(column, convertColumn(column, 'number').values), frequency);
  }
  // The first weeks of a year, as in `2023-05`, are spelled as months are.
  const parts = column.type === 'text' ? partsOfLabels(column) : undefined;
  if (
    parts &&
    column.type === 'text' &&
    (frequency?.unit === 'week' || dateReadings(column.dictionary).fitting.length === 0)
  ) {
    return datesOfParts(parts, frequency);
  }
  const { values, zone } = convertColumn(column, 'time');
  const years = zone === undefined ? asYearSpans(refuseMissing(column, values), frequency) : undefined;
  return { values: years ?? refuseMissing(column, values), numbered: false, zone };
}

type TimeRequest = Pick<ItemRequest, 'layout' | 'trained'>;

/** The frequency of the model, or the one that was asked for. */
export function statedFrequency({ layout, trained }: TimeRequest): Frequency | undefined {
  return trained?.frequency ?? (layout.frequency ? parseFrequency(layout.frequency) : undefined);
}

export function readRowTimes(table: Table, request: TimeRequest): RowTimes | undefined {
  const { layout } = request;
  if (layout.timeColumn === undefined) {
    if (layout.timeOfDayColumn === undefined) return undefined;
    throw invalidInput(TIME_OF_DAY_FIELD, `needs a column of dates beside it; name one with ${TIME_FIELD}`);
  }
  const columns = columnsNamed(table, layout.timeColumn, TIME_FIELD);
  const frequency = statedFrequency(request);
  const dateAndClock = columns.length === 2 && holdsTimes(columns[0]) && unitNamed(columns[0].name) !== 'year';
  const times =
    columns.length === 1 || dateAndClock
      ? readDates(columns[0], frequency)
      : datesOfParts(
          columns.map((column) => asTrained(readPart(column), request)),
          frequency,
        );
  const clockName = dateAndClock ? columns[1].name : layout.timeOfDayColumn;
  if (clockName !== undefined) {
    if (times.numbered)
      throw invalidInput(TIME_OF_DAY_FIELD, `needs dates, but ${quote(layout.timeColumn)} holds steps`);
    const clockColumn = findColumn(table, clockName, TIME_OF_DAY_FIELD);
    const clocks = refuseMissing(clockColumn, clocksOf(clockColumn));
    times.values = times.values.map((time, row) => time + clocks[row]);
  }
  for (let row = 0; !times.numbered && row < times.values.length; row++) {
    if (!(times.values[row] >= EARLIEST_TIME && times.values[row] <= LATEST_TIME)) {
      throw invalidInput(`column ${quote(columns[0].name)}, row ${row + 1}`, 'the time is outside the years 1 to 9999');
    }
  }
  return times;
}

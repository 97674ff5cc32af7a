import { type FitserveError, invalidInput, quote } from '../../support/errors.js';
import { findColumn, findNamed, looseName } from '../columns.js';
import { cellError, convertColumn, mapText } from '../convert.js';
import type { Frequency, SeriesLayout } from '../series.js';
import type { Column, Table } from '../table.js';
import { parseNumber } from '../text/parse-number.js';
import { parseClock, timeOfNumber } from '../text/parse-time.js';
import { DAY, daysInMonth, daysOfDate, EARLIEST_TIME, HOUR, LATEST_TIME, MINUTE, SECOND } from '../time/civil.js';
import { monthsPerStep } from '../time/frequency.js';

export const TIME_FIELD = 'time_column (--time)';
const TIME_OF_DAY_FIELD = 'time_of_day_column (--time-of-day)';

/** The time of each row. */
export interface RowTimes {
  values: Float64Array;
  /** The values are step numbers. */
  numbered: boolean;
  /** Set when the values are instants. */
  zone?: string;
}

/** The column of that name, or else the columns whose names it joins with commas. */
export function columnsNamed(table: Table, name: string, field: string): Column[] {
  const names = name.includes(',') && !findNamed(table.columns, name) ? name.split(',') : [name];
  return names.map((part) => findColumn(table, part, field));
}

/** From year, month, day, hour, minute and second, of which any number at the end may be left out. */
function timesOfParts(parts: Float64Array[], refuse: (row: number) => FitserveError): Float64Array {
  return parts[0].map((year, row) => {
    const [month = 1, day = 1, hour = 0, minute = 0, second = 0] = parts.slice(1).map((values) => values[row]);
    const whole = Number.isInteger(year) && Number.isInteger(month) && Number.isInteger(day);
    if (!whole || !(day >= 1 && day <= daysInMonth(year, month))) throw refuse(row);
    return daysOfDate(year, month, day) * DAY + hour * HOUR + minute * MINUTE + second * SECOND;
  });
}

function timesOfNumbers(column: Column, values: Float64Array, frequency: Frequency | undefined): RowTimes {
  const refuse = (row: number): FitserveError => cellError(column, row, 'is neither a time nor a whole step number');
  if (frequency?.unit !== 'step' && values.length > 0) {
    const name = looseName(column.name);
    const yearly = frequency ? frequency.unit === 'year' : /year|^yr$|^jahr$|^date$/.test(name);
    if (yearly && values.every((year) => year >= 1000 && year < 3000)) {
      return { values: timesOfParts([values], refuse), numbered: false };
    }
    const isMonth = (value: number): boolean =>
      value > 1500e2 && value < 2200e2 && value % 100 >= 1 && value % 100 <= 12;
    if ((frequency ? monthsPerStep(frequency) > 0 : /month|date|period/.test(name)) && values.every(isMonth)) {
      const parts = [values.map((value) => Math.floor(value / 100)), values.map((value) => value % 100)];
      return { values: timesOfParts(parts, refuse), numbered: false };
    }
    // Five digits are a spreadsheet's days only where they cannot well be step numbers.
    const least = /dat[eu]|^ds$/.test(name) || !values.every(Number.isInteger) ? 1e4 : 1e7;
    if (values.every((value) => value >= least && timeOfNumber(value))) {
      const times = convertColumn(column, 'time');
      return { values: times.values, numbered: false, zone: times.zone };
    }
  }
  const row = values.findIndex((value) => !Number.isSafeInteger(value));
  if (row >= 0) throw refuse(row);
  return { values, numbered: true };
}

function refuseMissing(column: Column, values: Float64Array): Float64Array {
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row]))
      throw invalidInput(`column ${quote(column.name)}, row ${row + 1}`, 'the time is missing');
  }
  return values;
}

/** From clock text, whole hours, numbers such as 930 for 09:30, or a spreadsheet's fractions of a day. */
function clocksOf(column: Column): Float64Array {
  const refuse = (row: number): FitserveError =>
    cellError(column, row, 'is not a time of day, such as "09:30" or the hour 9');
  if (column.type === 'time') return column.values.map((time) => time - Math.floor(time / DAY) * DAY);
  if (column.type === 'text' && column.dictionary.some((text) => parseNumber(text.trim()) === undefined)) {
    return mapText(column, (text) => parseClock(text.replace(/^(\d\d?)\.(\d\d)\.(\d\d)$/, '$1:$2:$3')), refuse);
  }
  const { values } = convertColumn(column, 'number');
  const asDigits = values.some((value) => value > 24);
  const unit = values.every((value) => value < 1) ? DAY : HOUR;
  return values.map((value, row) => {
    const clock = asDigits ? Math.floor(value / 100) * HOUR + (value % 100) * MINUTE : value * unit;
    if (clock < 0 || clock > DAY || (asDigits && value % 100 > 59)) throw refuse(row);
    return Math.round(clock / SECOND) * SECOND;
  });
}

function readDates(columns: Column[], frequency: Frequency | undefined): RowTimes {
  const [column] = columns;
  if (columns.length > 1) {
    const parts = columns.map((part) => refuseMissing(part, convertColumn(part, 'number').values));
    const refuse = (row: number): FitserveError =>
      invalidInput(
        TIME_FIELD,
        `row ${row + 1} has the date ${parts.map((part) => part[row]).join('-')}, which does not exist`,
      );
    return { values: timesOfParts(parts, refuse), numbered: false };
  }
  if (column.type === 'number' || (column.type === 'text' && column.dictionary.every((text) => /^-?\d+$/.test(text)))) {
    return timesOfNumbers(column, refuseMissing(column, convertColumn(column, 'number').values), frequency);
  }
  const { values, zone } = convertColumn(column, 'time');
  return { values: refuseMissing(column, values), numbered: false, zone };
}

export function readRowTimes(table: Table, layout: SeriesLayout, frequency?: Frequency): RowTimes | undefined {
  if (layout.timeColumn === undefined) {
    if (layout.timeOfDayColumn === undefined) return undefined;
    throw invalidInput(TIME_OF_DAY_FIELD, `needs a column of dates beside it; name one with ${TIME_FIELD}`);
  }
  const columns = columnsNamed(table, layout.timeColumn, TIME_FIELD);
  const times = readDates(columns, frequency);
  if (layout.timeOfDayColumn !== undefined) {
    if (times.numbered)
      throw invalidInput(TIME_OF_DAY_FIELD, `needs dates, but ${quote(layout.timeColumn)} holds steps`);
    const clockColumn = findColumn(table, layout.timeOfDayColumn, TIME_OF_DAY_FIELD);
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

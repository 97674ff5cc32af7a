// Times that come as a year and its parts: in several columns, or joined in one as in 202346 and `KW 46 2023`.
import { type FitserveError, invalidInput, quote } from '../../support/errors.js';
import { textAt } from '../columns.js';
import { cellError, convertColumn, mapText } from '../convert.js';
import type { Frequency } from '../series.js';
import type { Column, TextColumn } from '../table.js';
import { fullYear, isoWeekDays } from '../text/parse-time.js';
import { DAY, daysInMonth, daysOfDate, HOUR, MINUTE, SECOND } from '../time/civil.js';
import { monthNamed } from '../time/month-names.js';
import { MOST_IN_YEAR, TIME_UNITS, type TimeUnit, unitMarked, unitMentioned, unitOfRange } from './time-units.js';

export const TIME_FIELD = 'time_column (--time)';

const CLOCK_UNITS: Partial<Record<TimeUnit, number>> = { hour: HOUR, minute: MINUTE, second: SECOND };
const MONTHS_IN: Partial<Record<TimeUnit, number>> = { half: 6, quarter: 3, month: 1 };
const BY_POSITION: TimeUnit[] = ['year', 'month', 'day', 'hour', 'minute', 'second'];
/** `3`, `Q3`, `KW 46`, `3rd quarter`, `3Q` or `1. Quartal`. */
const MARKED_NUMBER = /^(?:(\p{L}+)\.?\s?)?(\d{1,4})(?:(?:st|nd|rd|th|er|e|º|\.)?\s?(\p{L}+)\.?)?$/u;

const ROMAN = 'I II III IV V VI VII VIII IX X XI XII'.split(' ');

/** One column's numbers, and what they count where that is known. */
export interface Part {
  column: Column;
  values: Float64Array;
  unit?: TimeUnit;
}

export interface PartTimes {
  values: Float64Array;
  /** Says what was guessed. */
  note?: string;
}

/** The numbers of month names, or of cells such as `Q3`, with the unit that the cells themselves state. */
export function readLabels(labels: readonly string[]): { numbers: number[]; unit?: TimeUnit } | undefined {
  const texts = labels.map((text) =>
    text.trim().replace(/^[IVX]+(?= |$)/, (roman) => String(ROMAN.indexOf(roman) + 1 || roman)),
  );
  if (texts.length === 0) return undefined;
  if (texts.every((text) => monthNamed(text))) return { numbers: texts.map(monthNamed), unit: 'month' };
  if (!texts.every((text) => MARKED_NUMBER.test(text))) return undefined;
  const matches = texts.map((text) => MARKED_NUMBER.exec(text) ?? []);
  const numbers = matches.map((match) => Number(match[2]));
  const [mark, other] = new Set(matches.map((match) => (match[1] ?? match[3] ?? '').toLowerCase()));
  if (other !== undefined) return undefined;
  const unit = unitMarked(
    mark,
    numbers.reduce((most, number) => Math.max(most, number)),
  );
  return mark === '' || unit ? { numbers, unit } : undefined;
}

export function readPart(column: Column): Part {
  const named = unitMentioned(column.name);
  if (column.type !== 'text') {
    const { values } = convertColumn(column, 'number');
    const short = named === 'year' && values.every((year) => year >= 10 && year < 100);
    return { column, values: short ? values.map((year) => fullYear(String(year))) : values, unit: named };
  }
  const [years, within] = named === 'year' ? (partsOfLabels(column) ?? []) : [];
  if (years && !within) return years;
  const refuse = (row: number): FitserveError =>
    cellError(column, row, 'is not a part of a date, such as 3, "Q3" or "March"');
  const labels = readLabels(column.dictionary);
  const values = mapText(
    column,
    (text, code) => (labels ? labels.numbers[code] : readLabels([text])?.numbers[0]),
    refuse,
  );
  return { column, values, unit: labels?.unit ?? named };
}

function daysOfParts(year: number, unit: TimeUnit, part: number, day: number): number | undefined {
  if (![year, part, day].every(Number.isInteger) || part < 1 || part > (MOST_IN_YEAR[unit] ?? 0) || day < 1)
    return undefined;
  if (unit === 'week') return day <= 7 ? isoWeekDays(year, part, day) : undefined;
  if (unit === 'day') return part <= 337 + daysInMonth(year, 2) ? daysOfDate(year, 1, 1) + part - 1 : undefined;
  const month = (part - 1) * (MONTHS_IN[unit] ?? 1) + 1;
  return day <= daysInMonth(year, month) ? daysOfDate(year, month, day) : undefined;
}

/** Gives every part its unit, and puts the year first. Parts that nothing names go by their position. */
function arranged(given: Part[], frequency: Frequency | undefined): { parts: Required<Part>[]; note?: string } {
  const holdsYears = ({ values }: Part): boolean => values.every((year) => year >= 1000 && year < 3000);
  const year = given.find(holdsYears) ?? given.find(({ unit }) => unit === 'year') ?? given[0];
  const rest = given.filter((part) => part !== year);
  const parts = [
    { ...year, unit: 'year' as TimeUnit },
    ...rest.map((part, i) => ({ ...part, unit: part.unit ?? BY_POSITION[i + 1] })),
  ];
  if (rest.length !== 1 || rest[0].unit) {
    return { parts: parts.sort((a, b) => TIME_UNITS.indexOf(a.unit) - TIME_UNITS.indexOf(b.unit)) };
  }
  const { name } = rest[0].column;
  const unit = unitOfRange(
    new Set(rest[0].values),
    year.values.some((value) => value !== year.values[0]),
    frequency,
  );
  if (!unit)
    throw invalidInput(TIME_FIELD, `${quote(name)} counts neither the quarters, months, weeks nor days of a year`);
  parts[1].unit = unit;
  const note = `${quote(name)} is taken to count ${unit === 'half' ? 'half year' : unit}s; if it does not, give the frequency (--freq)`;
  return frequency || unit === 'month' ? { parts } : { parts, note };
}

/** From a year, then a half, quarter, month, ISO week or day of the year, then a day, hour, minute and second. */
export function timesOfParts(given: Part[], frequency?: Frequency): PartTimes {
  const { parts, note } = arranged(given, frequency);
  const clocks = parts.filter(({ unit }) => CLOCK_UNITS[unit]);
  const [years, ...dates] = parts.filter(({ unit }) => !CLOCK_UNITS[unit]);
  // A quarter beside a month, or a month beside a week, adds nothing.
  const day = dates.length > 1 && dates.at(-1)?.unit === 'day' ? dates.pop() : undefined;
  const within = (day && dates.find(({ unit }) => unit === 'month')) ?? dates.at(-1);
  const values = years.values.map((year, row) => {
    const days = daysOfParts(year, within?.unit ?? 'month', within?.values[row] ?? 1, day?.values[row] ?? 1);
    if (days === undefined) {
      const date = [...new Set(given.map(({ column }) => textAt(column, row)))].join('-');
      const weeks = within?.unit === 'week' ? '; weeks are those of ISO 8601, so for others give their dates' : '';
      throw invalidInput(TIME_FIELD, `row ${row + 1} has the date ${date}, which does not exist${weeks}`);
    }
    let time = days * DAY;
    for (const clock of clocks) time += clock.values[row] * (CLOCK_UNITS[clock.unit] ?? 0);
    return time;
  });
  return { values, note };
}

/** 202312, 202346 or 20234, as a year and a part of it. Undefined where they could as well be step numbers. */
export function partsOfNumbers(column: Column, values: Float64Array, frequency?: Frequency): Part[] | undefined {
  const base = values[0] < 1e5 ? 10 : 100;
  const isJoined = (value: number): boolean => value > 1500 * base && value < 2200 * base && value % base >= 1;
  if (!values.every((value) => Number.isInteger(value) && isJoined(value))) return undefined;
  const [years, parts] = [values.map((value) => Math.floor(value / base)), values.map((value) => value % base)];
  const distinct = new Set(parts);
  const severalYears = years.some((year) => year !== years[0]);
  const named = unitMentioned(column.name);
  const stated = named === 'quarter' || named === 'month' || named === 'week' ? named : undefined;
  const unit = stated ?? unitOfRange(distinct, severalYears, frequency);
  if (!unit || unit === 'day' || Math.max(...distinct) > (MOST_IN_YEAR[unit] ?? 0)) return undefined;
  if (base === 10 && unit !== 'quarter') return undefined;
  const fits = frequency
    ? ['week', 'month', 'quarter', 'year'].includes(frequency.unit)
    : stated || severalYears || unit === 'month' || /date|period/i.test(column.name);
  return fits
    ? [
        { column, values: years, unit: 'year' },
        { column, values: parts, unit },
      ]
    : undefined;
}

/** The year in a label and what is left of it: `KW 46 2023`, `2023-T1`, `1Q23`, `Dez 23`. */
function splitLabel(text: string): [year: number, rest: string] | undefined {
  const [, before, after] = /^(?:FY ?)?((?:19|20)\d\d)(?!\d)[-/:., ]*(.*)$/i.exec(text) ?? [];
  if (before) return [Number(before), after];
  const [, rest, year] = /^(.+?)[-/.,' ]*(?:del? |FY ?)?(?<!\d)((?:19|20)?\d\d)$/i.exec(text) ?? [];
  return year && (year.length > 2 || /\p{L}/u.test(rest))
    ? [fullYear(year), /^FY$/i.test(rest) ? '' : rest]
    : undefined;
}

/** Labels of periods that are times only in a column of times, as a year and a part of it. */
export function partsOfLabels(column: TextColumn): Part[] | undefined {
  const split: [number, string][] = [];
  for (const text of column.dictionary) {
    const pair = splitLabel(text.trim());
    if (!pair || (split.length === 0 && pair[1] !== '' && !readLabels([pair[1]]))) return undefined;
    split.push(pair);
  }
  const byRow = (numbers: number[]): Float64Array =>
    Float64Array.from(column.codes, (code) => numbers[code] ?? Number.NaN);
  const years: Part = { column, values: byRow(split.map(([year]) => year)), unit: 'year' };
  if (split.every(([, rest]) => rest === '')) return split.length > 0 ? [years] : undefined;
  const labels = readLabels(split.map(([, rest]) => rest));
  if (!labels) return undefined;
  const named = unitMentioned(column.name);
  return [
    years,
    { column, values: byRow(labels.numbers), unit: labels.unit ?? (named === 'year' ? undefined : named) },
  ];
}

/** 2023.04 and 04.2023, which pass for decimals, or 2023.25, as R writes the second quarter. */
export function partsOfDecimals(column: Column, values: Float64Array): Part[] | undefined {
  if (values.every(Number.isInteger)) return undefined;
  const decimals = (value: number, scale: number, tolerance = 1e-6): number => {
    const scaled = (value % 1) * scale;
    return Math.abs(scaled - Math.round(scaled)) < tolerance ? Math.round(scaled) : Number.NaN;
  };
  const readings: ((value: number) => number[])[] = [
    (value) => [Math.floor(value), decimals(value, 100)],
    (value) => [decimals(value, 1e4), Math.floor(value)],
    // Two decimals are within a twenty-fifth of a month.
    (value) => [Math.floor(value), decimals(value, 12, 0.05) + 1],
  ];
  const isMonth = ([year, month]: number[]): boolean => year >= 1500 && year < 2200 && month >= 1 && month <= 12;
  const read = readings.find((reading) => values.every((value) => isMonth(reading(value))));
  return (
    read &&
    (['year', 'month'] as const).map((unit, at) => ({ column, values: values.map((value) => read(value)[at]), unit }))
  );
}

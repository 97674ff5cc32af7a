import { DAY, daysInMonth, daysOfDate, firstIsoMonday, HOUR, MINUTE, SECOND } from '../time/civil.js';
import { englishMonthNamed, isWeekdayName, monthNamed } from '../time/month-names.js';
import { parseOffset } from '../time/zones.js';

export type DateOrder = 'dmy' | 'mdy' | 'ymd';
export const DATE_ORDERS: readonly DateOrder[] = ['dmy', 'mdy', 'ymd'];

export interface ParsedTime {
  /** What the clock showed, in milliseconds as if in UTC. */
  wall: number;
  /** Milliseconds ahead of UTC, when the text says. */
  offset?: number;
}

/** Excel counts a 29 February 1900, so its days from March 1900 on count from here. */
export const SPREADSHEET_EPOCH = daysOfDate(1899, 12, 30) * DAY;

const LONGEST_TIME = 80;
/** Two-digit years below it are in this century, as in POSIX. */
const CENTURY_PIVOT = 69;

const YEAR_FIRST = /^(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ]([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?)?$/;
const COMPACT = /^(\d{4})(\d\d)(\d\d)(?:[T ]?(\d\d)(\d\d)(\d\d)?(Z|[+-]\d{4})?)?$/;
const CLOCK = /^(\d\d?)(?::([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)?)?\s?(?:([ap])\.?m\.?)?$/i;
const DATE_AND_CLOCK =
  /^(.*?\d日?)(?:T|_|,?\s+(?:at\s)?)(\d\d?(?::[\d:.,]+(?:\s?[ap]\.?m\.?)?|\s?[ap]\.?m\.?))\s*([^\s[]*)(?: UTC|\[[\w/+-]+\])?$/i;
const DATE_AND_HOUR = /^(\d{4}-\d\d-\d\d)[T ](\d\d)()$/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;
/** `18.00.00`, `18.00` or `18h00`, after a date with a full year. */
const DATE_AND_MARKED_CLOCK = /^(\d{4}-\d\d-\d\d|\S*[-/.]\d{4})[-T ](?:klo |kl\. )?(\d\d?)[.h](\d\d)(?:\.(\d\d))?$/;
const WORD_AND_DATE = /^(\p{L}[\p{L}-]+\.?),? (?:den |le )?(\d\d?\D.*\d{4}.*)$/u;
const THREE_NUMBERS = /^(\d{1,4})([-/.])\s?(\d\d?)\2\s?(\d{1,4})\.?$/;

function checkedDays(year: number, month: number, day: number): number | undefined {
  const valid = year >= 1 && month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);
  return valid ? daysOfDate(year, month, day) : undefined;
}

export function fullYear(digits: string): number {
  if (digits.length === 2) return Number(digits) + (Number(digits) < CENTURY_PIVOT ? 2000 : 1900);
  return digits.length === 4 ? Number(digits) : Number.NaN;
}

export function isoWeekDays(year: number, week: number, weekday: number): number | undefined {
  const days = firstIsoMonday(year) + (week - 1) * 7 + weekday - 1;
  return year >= 1 && week >= 1 && days < firstIsoMonday(year + 1) ? days : undefined;
}

/** Other languages are tried only beside a likely year, so that codes such as `pro-1040` stay text. */
function namedDays(year: number, name: string, day: number): number | undefined {
  return checkedDays(year, year >= 1700 && year < 2200 ? monthNamed(name) : englishMonthNamed(name), day);
}

/** Spellings that can be read in one way only. A month, a quarter or a week stands for its first day. */
const PLAIN_DATES: [RegExp, (match: string[]) => number | undefined][] = [
  [/^([12]\d{3})(?:[-/](\d\d)|M(\d\d?))$/, (m) => checkedDays(+m[1], +(m[2] ?? m[3]), 1)],
  [/^(\d\d?)[-/]((?:19|20)\d\d)$/, (m) => checkedDays(+m[2], +m[1], 1)],
  [/^(\d{4})[- /:]?Q([1-4])$/i, (m) => checkedDays(+m[1], +m[2] * 3 - 2, 1)],
  [/^Q([1-4])[- /]?(\d{4})$/i, (m) => checkedDays(+m[2], +m[1] * 3 - 2, 1)],
  [/^(\d{4})-?W(\d\d)(?:-?([1-7]))?$/, (m) => isoWeekDays(+m[1], +m[2], +(m[3] ?? 1))],
  // A week of pandas.
  [/^(\d{4})-(\d\d)-(\d\d)\/\d{4}-\d\d-\d\d$/, (m) => checkedDays(+m[1], +m[2], +m[3])],
  // A school or fiscal year. Up to 2011-12 it is spelled as a month is, which only a whole series can tell apart.
  [
    /^((?:19|20)\d\d)[-/–]((?:19|20)?\d\d)$/,
    (m) => ((+m[2] - +m[1] - 1) % 100 === 0 ? checkedDays(+m[1], 1, 1) : undefined),
  ],
  [/^(\d{4})年(\d\d?)月(?:(\d\d?)日)?$/, (m) => checkedDays(+m[1], +m[2], +(m[3] ?? 1))],
  [
    /^(\d\d?)(?:st|nd|rd|th|er|º|\.)?[-/ ]?(?:de )?(\p{L}{3,12})\.?,?[-/ ]?(?:del? )?(\d{2,4})(?:\s?[грr]\.)?$/iu,
    (m) => namedDays(fullYear(m[3]), m[2], +m[1]),
  ],
  [
    /^([a-z]{3,9})\.?[-/ ]+(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{2,4})$/i,
    (m) => checkedDays(fullYear(m[3]), englishMonthNamed(m[1]), +m[2]),
  ],
  // In other languages, this would take codes such as `set-01` and `pro-12` for months.
  [/^([a-z]{3,9})\.?-(\d\d)$/i, (m) => checkedDays(fullYear(m[2]), englishMonthNamed(m[1]), 1)],
  [/^(\p{L}{3,12})\.?[-/, ]+(?:del? )?(\d{4})(?:\s?[гр]\.)?$/iu, (m) => namedDays(+m[2], m[1], 1)],
  [/^(\d{4})\.?[-/ ](\p{L}{3,12})\.?(?:[-/ ](\d\d?)\.?)?$/iu, (m) => namedDays(+m[1], m[2], +(m[3] ?? 1))],
];

function parseDate(text: string, order: DateOrder): number | undefined {
  const numbers = THREE_NUMBERS.exec(text);
  if (numbers) {
    const [, first, mark, second, third] = numbers;
    // 1.2.10 is more likely a version than a date.
    if (mark === '.' && first.length < 4 && third.length < 4 && first.length + second.length < 4) return undefined;
    if (first.length > 2 || order === 'ymd') {
      return third.length > 2 ? undefined : checkedDays(fullYear(first), +second, +third);
    }
    const year = fullYear(third);
    return order === 'dmy' ? checkedDays(year, +second, +first) : checkedDays(year, +first, +second);
  }
  // The patterns of letters in any script take 10 ms to compile, which a file of words and numbers need not pay.
  if (!/\d\d/.test(text) || /^-?\d*\.?\d*$/.test(text)) return undefined;
  for (const [pattern, read] of PLAIN_DATES) {
    const match = pattern.exec(text);
    const days = match ? read(match) : undefined;
    if (days !== undefined) return days;
  }
  return undefined;
}

/** Milliseconds since midnight, from `9:30`, `09:30:15.5`, `9 pm`, `24:00` or a bare hour. */
export function parseClock(text: string): number | undefined {
  const match = CLOCK.exec(text);
  if (!match) return undefined;
  let hour = Number(match[1]);
  if (match[5]) {
    if (hour > 12) return undefined;
    hour = (hour % 12) + (match[5].toLowerCase() === 'p' ? 12 : 0);
  }
  const milliseconds = match[4] ? Number(match[4].padEnd(3, '0').slice(0, 3)) : 0;
  const time = hour * HOUR + Number(match[2] ?? 0) * MINUTE + Number(match[3] ?? 0) * SECOND + milliseconds;
  return time <= DAY ? time : undefined;
}

function combine(days: number | undefined, clock: number | undefined, zone?: string): ParsedTime | undefined {
  if (days === undefined || clock === undefined) return undefined;
  if (!zone) return { wall: days * DAY + clock };
  const offset = parseOffset(zone);
  return offset === undefined ? undefined : { wall: days * DAY + clock, offset };
}

/** Reads trimmed text as a date, with or without a time of day. `order` matters only where the text leaves it open. */
export function parseTime(text: string, order: DateOrder = 'ymd'): ParsedTime | undefined {
  if (text.length > LONGEST_TIME) return undefined;
  const fixed = YEAR_FIRST.exec(text) ?? COMPACT.exec(text);
  if (fixed) {
    const [hour, minute, second] = [+(fixed[4] ?? 0), +(fixed[5] ?? 0), +(fixed[6] ?? 0)];
    if (hour > 23 || minute > 59 || second > 59) return undefined;
    const clock = hour * HOUR + minute * MINUTE + second * SECOND;
    return combine(checkedDays(+fixed[1], +fixed[2], +fixed[3]), clock, fixed[7]);
  }
  const bare = text.replace(WEEKDAY, '');
  const parts = DATE_AND_CLOCK.exec(bare) ?? DATE_AND_HOUR.exec(bare);
  const time = parts
    ? combine(parseDate(parts[1], order), parseClock(parts[2]), parts[3])
    : combine(parseDate(bare, order), 0);
  if (time) return time;
  const marked = DATE_AND_MARKED_CLOCK.exec(bare);
  if (marked) return combine(parseDate(marked[1], order), parseClock(`${marked[2]}:${marked[3]}:${marked[4] ?? '00'}`));
  const worded = WORD_AND_DATE.exec(text);
  const rest = worded ? parseTime(worded[2], order) : undefined;
  return worded && rest && isWeekdayName(worded[1]) ? rest : undefined;
}

/** Seconds, milliseconds, microseconds and nanoseconds since 1970: the range of each, and how many make a second. */
const EPOCH_UNITS = [
  [1e8, 1e11, 1],
  [1e11, 1e13, 1e3],
  [1e14, 1e16, 1e6],
  [1e17, 1e19, 1e9],
];

/** Reads a number that stands for a time: a spreadsheet's day, 20240131, 202401310930, or a count since 1970. */
export function timeOfNumber(value: number): ParsedTime | undefined {
  if (value >= 1e4 && value < 1e5) return { wall: SPREADSHEET_EPOCH + Math.round((value * DAY) / SECOND) * SECOND };
  const digits = String(value);
  if (/^\d{8}$/.test(digits)) return parseTime(digits);
  const spelled = /^(?:19|20)\d{8}(?:\d\d){0,2}$/.test(digits) ? parseTime(digits.padEnd(12, '0')) : undefined;
  const unit = EPOCH_UNITS.find(([least, most]) => value >= least && value < most);
  return spelled ?? (unit && { wall: Math.round((value / unit[2]) * SECOND), offset: 0 });
}

// Frequencies whose steps are listed in `open`: opening hours, working weeks, seasons, and set days of the month.
import type { Frequency } from '../series.js';
import { formatClock, MINUTE, modulo } from './civil.js';

export const MINUTES_A_DAY = 1440;
export const MINUTES_A_WEEK = 7 * MINUTES_A_DAY;
export const DAY_CODES = 'Mon Tue Wed Thu Fri Sat Sun'.split(' ');
export const MONTH_CODES = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

const HOURS = /^(\d\d?)(?::([0-5]\d))?-(\d\d?)(?::([0-5]\d))?$/;

/** Counts the open places of a repeating cycle up to `place`. A closed place has the number of the one before it. */
export function rankOfPlace(open: readonly number[], cycle: number, place: number): number {
  const within = modulo(place, cycle);
  let [low, high] = [0, open.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (open[middle] <= within) low = middle + 1;
    else high = middle;
  }
  return Math.floor(place / cycle) * open.length + low - 1;
}

export function placeOfRank(open: readonly number[], cycle: number, rank: number): number {
  return Math.floor(rank / open.length) * cycle + open[modulo(rank, open.length)];
}

/** The first and last of each run of values that are `step` apart. */
function runsOf(values: readonly number[], step: number): [number, number][] {
  const runs: [number, number][] = [];
  for (const value of values) {
    const run = runs.at(-1);
    if (run && value === run[1] + step) run[1] = value;
    else runs.push([value, value]);
  }
  return runs;
}

const ascending = (values: number[]): number[] => [...new Set(values)].sort((a, b) => a - b);

/** As in `Mon-Wed,Fri`. */
export function formatCodes(places: readonly number[], codes: string[]): string {
  return runsOf(places, 1)
    .map(([first, last]) => (first === last ? codes[first] : `${codes[first]}-${codes[last]}`))
    .join(',');
}

/** The reverse of `formatCodes`. A range may wrap, as `Sun-Thu` does. */
export function parseCodes(text: string, codes: string[]): number[] | undefined {
  const places: number[] = [];
  for (const range of text.toLowerCase().split(',')) {
    const ends = range.split('-').map((word) => codes.findIndex((code) => code.toLowerCase() === word.trim()));
    if (ends.length > 2 || ends.includes(-1)) return undefined;
    const [first, last = first] = ends;
    for (let i = 0; i <= modulo(last - first, codes.length); i++) places.push((first + i) % codes.length);
  }
  return ascending(places);
}

/** As in `Mon-Fri 09:00-12:00,13:00-17:00; Sat 09:00-12:00`. A range ends at closing time, after its last step. */
export function formatHours(open: readonly number[], minutesPerStep: number): string {
  const clock = (minutes: number): string => formatClock(Math.min(minutes, MINUTES_A_DAY) * MINUTE).slice(0, 5);
  const daysByHours = new Map<string, number[]>();
  for (const day of DAY_CODES.keys()) {
    const minutes = open.filter((minute) => Math.floor(minute / MINUTES_A_DAY) === day);
    const hours = runsOf(minutes, minutesPerStep)
      .map((run) => run.map((minute) => minute % MINUTES_A_DAY))
      .map(([first, last]) => `${clock(first)}-${clock(last + minutesPerStep)}`)
      .join(',');
    if (hours) daysByHours.set(hours, [...(daysByHours.get(hours) ?? []), day]);
  }
  return [...daysByHours].map(([hours, days]) => `${formatCodes(days, DAY_CODES)} ${hours}`).join('; ');
}

/** The reverse of `formatHours`. Days or hours may be left out for all of them, and hours may run past midnight. */
export function parseHours(text: string, minutesPerStep: number): number[] | undefined {
  const open = new Set<number>();
  for (const rule of text.split(';')) {
    const [, named, hours] = /^(\D*)(.*)$/.exec(rule.trim()) ?? [];
    const days = named || !hours ? parseCodes(named ?? '', DAY_CODES) : [...DAY_CODES.keys()];
    if (!days) return undefined;
    for (const range of (hours || '0-24').split(',')) {
      const match = HOURS.exec(range.trim());
      if (!match) return undefined;
      const [from, to] = [1, 3].map((at) => Number(match[at]) * 60 + Number(match[at + 1] ?? 0));
      if (from >= MINUTES_A_DAY || to > MINUTES_A_DAY) return undefined;
      for (let minute = from; minute < (to > from ? to : to + MINUTES_A_DAY); minute += minutesPerStep) {
        for (const day of days) open.add((day * MINUTES_A_DAY + minute) % MINUTES_A_WEEK);
      }
    }
  }
  return ascending([...open]);
}

/** Days of the month, as in `5,20`. They must stay apart in February. */
export function parseDaysOfMonth(text: string): number[] | undefined {
  const days = ascending(text.split(',').map(Number));
  const valid = days.every((day, i) => Number.isInteger(day) && day >= 1 && day <= (i < days.length - 1 ? 27 : 31));
  return valid && days.length > 1 ? days : undefined;
}

/** Steps on these days of the week, with Monday as 0. */
export function workingWeek(days: number[]): Frequency {
  if (days.length === DAY_CODES.length) return { unit: 'day', multiple: 1 };
  return { unit: 'business-day', multiple: 1, ...(String(days) !== '0,1,2,3,4' && { open: days }) };
}

/** The steps in each cycle of the calendar, for a frequency with `open`. Days of unequal length are no cycle. */
export function openCycles({ unit, open = [] }: Frequency): Partial<Record<'day' | 'week' | 'year', number>> {
  if (unit === 'month') return { year: open.length };
  if (unit === 'semi-month') return { year: 12 * open.length };
  if (unit === 'business-day') return { week: open.length, year: 52 * open.length };
  const counts = DAY_CODES.map((_, day) => open.filter((minute) => Math.floor(minute / MINUTES_A_DAY) === day).length);
  const [day, ...others] = new Set(counts.filter((count) => count > 0));
  return others.length === 0 ? { day, week: open.length } : { week: open.length };
}

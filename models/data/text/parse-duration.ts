import { isTimeUnit, unitConverter } from './units.js';

const LONGEST_DURATION = 60;
const [MINUTE, HOUR, DAY] = [60, 3600, 86_400];
const CLOCK = /^([+-]?)(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?:\s?([ap])\.?m\.?)?$/i;
/** As pandas, Python and PostgreSQL write it, and then as .NET does. */
const DAYS_AND_CLOCK = /^(-?\d+) days?,? ([+-]?\d\d?:\d\d:[\d.]+)$|^(\d+)\.(\d\d:\d\d:[\d.]+)$/;
const ISO_8601 = /^(-?)P(?=.)(?:(\d+)W)?(?:(\d+)D)?(?:T(?=.)(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?$/;
const PART = /(\d+(?:\.\d+)?) ?(\p{L}+)[ ,]*/guy;

/**
 * The seconds of a time of day or a stopwatch: `9:30`, `9:30 pm`, `27:15:02.5`. Two parts are hours and minutes, or
 * with `minutesFirst` minutes and seconds.
 */
export function clockSeconds(text: string, minutesFirst = false): number | undefined {
  const match = CLOCK.exec(text);
  if (!match) return undefined;
  const [, sign, first, second, third, half] = match;
  const hours = half ? (Number(first) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(first);
  const seconds = hours * HOUR + Number(second) * MINUTE + Number(third?.replace(',', '.') ?? 0);
  return (sign === '-' ? -seconds : seconds) / (minutesFirst && !third && !half ? MINUTE : 1);
}

function sumOfParts(text: string): number | undefined {
  const parts = [...text.matchAll(PART)];
  if (parts.length < 2 || parts.map(([whole]) => whole).join('') !== text) return undefined;
  // Beside hours or seconds, `m` is no metre.
  const units = parts.map(([, , unit]) => (unit === 'm' ? 'min' : unit));
  if (!units.every(isTimeUnit)) return undefined;
  return parts.reduce((sum, [, count], i) => sum + (unitConverter(units[i], 's')?.(Number(count)) ?? 0), 0);
}

/** The seconds of what can only be a duration: `0 days 00:10:13`, `PT10M13S`, `1h 30m`. */
export function parseDuration(text: string): number | undefined {
  if (text.length > LONGEST_DURATION) return undefined;
  const long = DAYS_AND_CLOCK.exec(text);
  if (long) {
    const clock = clockSeconds(long[2] ?? long[4]);
    return clock === undefined ? undefined : Number(long[1] ?? long[3]) * DAY + clock;
  }
  const iso = ISO_8601.exec(text);
  if (!iso) return sumOfParts(text);
  const seconds = [7 * DAY, DAY, HOUR, MINUTE, 1].reduce((sum, size, i) => sum + size * Number(iso[i + 2] ?? 0), 0);
  return Number.isNaN(seconds) ? undefined : iso[1] ? -seconds : seconds;
}

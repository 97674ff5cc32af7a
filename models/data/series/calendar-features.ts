import type { Frequency, FrequencyUnit, SeriesCalendar, SeriesOrigin } from '../series.js';
import { DAY, dateOfDays, daysOfDate, HOUR, MINUTE, SECOND, weekdayOfDays } from '../time/civil.js';
import { wallTime } from '../time/zones.js';
import { stepTimes } from './times.js';

const dayOfYear = (days: number): number => days - daysOfDate(dateOfDays(days).year, 1, 1);

/** `count` is the number of values, from 0. `read` takes the number of whole `unit`s since 1970. */
const FIELDS = {
  second_of_minute: { count: 60, unit: SECOND, read: (seconds: number): number => ((seconds % 60) + 60) % 60 },
  minute_of_hour: { count: 60, unit: MINUTE, read: (minutes: number): number => ((minutes % 60) + 60) % 60 },
  hour_of_day: { count: 24, unit: HOUR, read: (hours: number): number => ((hours % 24) + 24) % 24 },
  day_of_week: { count: 7, unit: DAY, read: weekdayOfDays },
  day_of_month: { count: 31, unit: DAY, read: (days: number): number => dateOfDays(days).day - 1 },
  day_of_year: { count: 366, unit: DAY, read: dayOfYear },
  // An ISO week belongs to the year of its Thursday.
  week_of_year: {
    count: 53,
    unit: DAY,
    read: (days: number): number => Math.floor(dayOfYear(days - weekdayOfDays(days) + 3) / 7),
  },
  month_of_year: { count: 12, unit: DAY, read: (days: number): number => dateOfDays(days).month - 1 },
};
export type CalendarField = keyof typeof FIELDS;

const DAILY: CalendarField[] = ['day_of_week', 'day_of_month', 'day_of_year'];
const FIELDS_BY_UNIT: Record<FrequencyUnit, CalendarField[]> = {
  second: ['second_of_minute', 'minute_of_hour', 'hour_of_day', ...DAILY],
  minute: ['minute_of_hour', 'hour_of_day', ...DAILY],
  hour: ['hour_of_day', ...DAILY],
  day: DAILY,
  'business-day': DAILY,
  week: ['day_of_month', 'week_of_year'],
  'semi-month': ['day_of_month', 'month_of_year'],
  month: ['month_of_year'],
  quarter: ['month_of_year'],
  year: [],
  step: [],
};

/** The fields that GluonTS uses for a frequency. */
export function calendarFields(frequency: Frequency): readonly CalendarField[] {
  return FIELDS_BY_UNIT[frequency.unit];
}

export function calendarFieldCount(field: CalendarField): number {
  return FIELDS[field].count;
}

/**
 * For each field, its value from 0 at `count` steps from index `from`, which may lie outside the series. Fields
 * follow local clocks. A numbered series is placed as if its step 0 began 1970, so its fields still cycle.
 */
export function calendarIndices(
  series: SeriesOrigin,
  schema: SeriesCalendar,
  from: number,
  count: number,
  fields: readonly CalendarField[] = calendarFields(schema.frequency),
): Float32Array[] {
  const { frequency } = schema;
  const timeOf = series.numbered ? stepTimes({ start: 0 }, { frequency }) : stepTimes(series, schema);
  const [first, zone] = series.numbered ? [from + series.start, undefined] : [from, schema.timeZone];
  const walls = new Float64Array(fields.length > 0 ? count : 0);
  for (let i = 0; i < walls.length; i++) walls[i] = wallTime(timeOf(first + i), zone);
  return fields.map((field) => {
    const { unit, read } = FIELDS[field];
    const values = new Float32Array(count);
    let lastUnits = Number.NaN;
    for (let i = 0; i < count; i++) {
      const units = Math.floor(walls[i] / unit);
      values[i] = units === lastUnits ? values[i - 1] : read(units);
      lastUnits = units;
    }
    return values;
  });
}

/** As `calendarIndices`, scaled to the range −0.5 to 0.5. */
export function calendarFeatures(
  series: SeriesOrigin,
  schema: SeriesCalendar,
  from: number,
  count: number,
  fields: readonly CalendarField[] = calendarFields(schema.frequency),
): Float32Array[] {
  const features = calendarIndices(series, schema, from, count, fields);
  features.forEach((values, index) => {
    const last = FIELDS[fields[index]].count - 1;
    for (let i = 0; i < count; i++) values[i] = values[i] / last - 0.5;
  });
  return features;
}

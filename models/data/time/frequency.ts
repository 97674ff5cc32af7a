import { invalidInput, quote } from '../../support/errors.js';
import type { Frequency, FrequencyUnit } from '../series.js';
import { HOUR, MINUTE, SECOND } from './civil.js';

export const FREQUENCY_FIELD = 'frequency (--freq)';
export const WEEKDAYS = ['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday', 'Sunday'];

const LARGEST_MULTIPLE = 1e9;
const WEEKDAY_CODES = WEEKDAYS.map((name) => name.slice(0, 3).toUpperCase());
const MONTH_CODE = /^(?:JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)$/;

/** Each row starts with the spelling that is written back. */
const SPELLINGS: [Omit<Frequency, 'multiple'>, string][] = [
  [{ unit: 'second' }, 's sec secs second seconds'],
  [{ unit: 'minute' }, 'min t mins minute minutes minutely'],
  [{ unit: 'hour' }, 'h hr hour hours hourly'],
  [{ unit: 'day' }, 'D day days daily'],
  [{ unit: 'business-day' }, 'B c business-day business-days weekday weekdays'],
  [{ unit: 'week' }, 'W week weeks weekly'],
  [{ unit: 'month' }, 'MS bms mo month months monthly'],
  [{ unit: 'month', atEnd: true }, 'ME m bm bme'],
  [{ unit: 'quarter' }, 'QS bqs quarter quarters quarterly'],
  [{ unit: 'quarter', atEnd: true }, 'QE q bq bqe'],
  [{ unit: 'year' }, 'YS as bas bys year years yearly annual annually'],
  [{ unit: 'year', atEnd: true }, 'YE y a ba by bye'],
  [{ unit: 'step' }, 'step steps'],
];
const BY_SPELLING = new Map(
  SPELLINGS.flatMap(([base, words]) => words.split(' ').map((word) => [word.toLowerCase(), base] as const)),
);

const UNIT_MILLISECONDS: Partial<Record<FrequencyUnit, number>> = { second: SECOND, minute: MINUTE, hour: HOUR };
const UNIT_MONTHS: Partial<Record<FrequencyUnit, number>> = { month: 1, quarter: 3, year: 12 };
const SEASONS: Partial<Record<FrequencyUnit, number>> = {
  second: 3600,
  minute: 1440,
  hour: 24,
  'business-day': 5,
  month: 12,
  quarter: 4,
};

/** The length of a step under a day, or 0 for any other. */
export function millisecondsPerStep({ unit, multiple }: Frequency): number {
  return Math.round((UNIT_MILLISECONDS[unit] ?? 0) * multiple);
}

/** The length of a step of months, quarters or years, or 0 for any other. */
export function monthsPerStep({ unit, multiple }: Frequency): number {
  return (UNIT_MONTHS[unit] ?? 0) * multiple;
}

function readFrequency(multiple: number, word: string): Frequency | undefined {
  if (word === 'ms' && multiple > 1) return { unit: 'second', multiple: multiple / SECOND };
  const base = BY_SPELLING.get(word.toLowerCase());
  if (base) return { ...base, multiple };
  const [code, anchor, extra] = word.toUpperCase().split('-');
  const anchored = BY_SPELLING.get(code.toLowerCase());
  if (!anchored || extra !== undefined) return undefined;
  const weekday = WEEKDAY_CODES.indexOf(anchor);
  if (anchored.unit === 'week') return weekday < 0 ? undefined : { ...anchored, multiple, weekday };
  const hasMonths = anchored.unit === 'quarter' || anchored.unit === 'year';
  return hasMonths && MONTH_CODE.test(anchor) ? { ...anchored, multiple } : undefined;
}

/** Reads the old and new spellings of pandas (`H`, `15T`, `15min`, `W-SUN`, `M`, `ME`, `QS-OCT`) and plain words. */
export function parseFrequency(text: string): Frequency {
  const [, digits, word] = /^(\d{0,10})\s?([a-z-]{1,16})$/i.exec(text.trim()) ?? [];
  const multiple = Number(digits || 1);
  if (word === 'm' && multiple > 1) {
    throw invalidInput(
      FREQUENCY_FIELD,
      `${quote(text)} is unclear; write "${multiple}min" or "${multiple}MS" (months)`,
    );
  }
  const frequency = word && multiple >= 1 && multiple <= LARGEST_MULTIPLE ? readFrequency(multiple, word) : undefined;
  if (frequency) return frequency;
  const choices = 's, min, h, D, B, W, W-SUN, MS, ME, QS, QE, YS, YE or step, after any multiple, as in 15min';
  throw invalidInput(FREQUENCY_FIELD, `unknown frequency ${quote(text)}; valid choices: ${choices}`);
}

export function formatFrequency(frequency: Frequency): string {
  const { unit, multiple, weekday, atEnd = false } = frequency;
  if (!Number.isInteger(multiple)) return `${millisecondsPerStep(frequency)}ms`;
  const words = SPELLINGS.find(([base]) => base.unit === unit && (base.atEnd ?? false) === atEnd)?.[1] ?? unit;
  const anchor = weekday === undefined ? '' : `-${WEEKDAY_CODES[weekday]}`;
  return `${multiple === 1 ? '' : multiple}${words.split(' ')[0]}${anchor}`;
}

/** GluonTS's seasons, so that scaled metrics compare: days and weeks have 1, as does a multiple that fits no season. */
export function defaultSeason({ unit, multiple }: Frequency): number {
  const season = (SEASONS[unit] ?? 1) / multiple;
  return Number.isInteger(season) && Number.isInteger(multiple) ? season : 1;
}

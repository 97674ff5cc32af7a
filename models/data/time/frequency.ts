import { invalidInput, quote } from '../../support/errors.js';
import type { Frequency, FrequencyUnit } from '../series.js';
import { HOUR, MINUTE, SECOND } from './civil.js';
import {
  DAY_CODES,
  formatCodes,
  formatHours,
  MONTH_CODES,
  openCycles,
  parseCodes,
  parseDaysOfMonth,
  parseHours,
  workingWeek,
} from './schedule.js';

export const FREQUENCY_FIELD = 'frequency (--freq)';
export const WEEKDAYS = ['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday', 'Sunday'];

const LARGEST_MULTIPLE = 1e9;
const LONGEST_SPELLING = 20_000;
const WEEKDAY_CODES = DAY_CODES.map((code) => code.toUpperCase());
/** The business hours of pandas. */
const BUSINESS_HOURS = 'h Mon-Fri 09:00-17:00';

/** Each row starts with the spelling that is written back. */
const SPELLINGS: [Omit<Frequency, 'multiple'>, string][] = [
  [{ unit: 'second' }, 's sec secs second seconds'],
  [{ unit: 'minute' }, 'min t mins minute minutes minutely'],
  [{ unit: 'hour' }, 'h hr hour hours hourly'],
  [{ unit: 'day' }, 'D day days daily'],
  [{ unit: 'business-day' }, 'B c business-day business-days weekday weekdays'],
  [{ unit: 'week' }, 'W week weeks weekly'],
  [{ unit: 'semi-month', open: [1, 15] }, 'SMS semi-month semi-monthly semimonthly'],
  [{ unit: 'semi-month', open: [15, 31] }, 'SME sm'],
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
  if (anchored.open) {
    const open = parseDaysOfMonth(String(anchored.open.map((day) => (day === 15 ? anchor : day))));
    return open && { ...anchored, multiple, open };
  }
  const weekday = WEEKDAY_CODES.indexOf(anchor);
  if (anchored.unit === 'week') return weekday < 0 ? undefined : { ...anchored, multiple, weekday };
  const hasMonths = anchored.unit === 'quarter' || anchored.unit === 'year';
  return hasMonths && parseCodes(anchor, MONTH_CODES) ? { ...anchored, multiple } : undefined;
}

/** The frequency at the times that `text` lists, and no others. */
function withOpenTimes(frequency: Frequency, text: string): Frequency | undefined {
  const { unit, multiple } = frequency;
  const minutes = millisecondsPerStep(frequency) / MINUTE;
  let open: number[] | undefined;
  if (minutes > 0) open = Number.isInteger(minutes) ? parseHours(text, minutes) : undefined;
  else if (multiple !== 1) return undefined;
  else if (unit === 'semi-month') open = parseDaysOfMonth(text);
  else if (unit === 'month') open = parseCodes(text, MONTH_CODES);
  else if (unit === 'day' || unit === 'business-day') {
    const days = parseCodes(text, DAY_CODES);
    return days && workingWeek(days);
  }
  return open && { ...frequency, open };
}

/**
 * Reads the old and new spellings of pandas (`H`, `15T`, `15min`, `W-SUN`, `M`, `ME`, `QS-OCT`) and plain words. The
 * open times may follow, as in `D Mon-Sat`.
 */
export function parseFrequency(text: string): Frequency {
  const spelled = text.length > LONGEST_SPELLING ? '' : text.trim().replace(/^bh$/i, BUSINESS_HOURS);
  const [, digits, word, times] = /^(\d{0,10})\s?([a-z-]{1,16}(?:-\d\d?)?)(?: (.+))?$/i.exec(spelled) ?? [];
  const multiple = Number(digits || 1);
  if (word === 'm' && multiple > 1) {
    throw invalidInput(
      FREQUENCY_FIELD,
      `${quote(text)} is unclear; write "${multiple}min" or "${multiple}MS" (months)`,
    );
  }
  const plain = word && multiple >= 1 && multiple <= LARGEST_MULTIPLE ? readFrequency(multiple, word) : undefined;
  const frequency = plain && times ? withOpenTimes(plain, times) : plain;
  if (frequency && (frequency.unit !== 'semi-month' || multiple === 1)) return frequency;
  const choices =
    's, min, h, D, B, W, W-SUN, SMS, SME, MS, ME, QS, QE, YS, YE or step, after any multiple, as in 15min, ' +
    `or before the open times, as in "D Mon-Sat" or "${BUSINESS_HOURS}"`;
  throw invalidInput(FREQUENCY_FIELD, `unknown frequency ${quote(text)}; valid choices: ${choices}`);
}

function formatOpen({ open, ...frequency }: Frequency & { open: number[] }): string {
  if (frequency.unit === 'business-day') return `D ${formatCodes(open, DAY_CODES)}`;
  if (frequency.unit === 'month') return `${formatFrequency(frequency)} ${formatCodes(open, MONTH_CODES)}`;
  if (frequency.unit === 'semi-month') {
    return SPELLINGS.find(([base]) => String(base.open) === String(open))?.[1].split(' ')[0] ?? `SMS ${open}`;
  }
  return `${formatFrequency(frequency)} ${formatHours(open, millisecondsPerStep(frequency) / MINUTE)}`;
}

export function formatFrequency(frequency: Frequency): string {
  if (frequency.open) return formatOpen({ ...frequency, open: frequency.open });
  const { unit, multiple, weekday, atEnd = false } = frequency;
  if (!Number.isInteger(multiple)) return `${millisecondsPerStep(frequency)}ms`;
  const words = SPELLINGS.find(([base]) => base.unit === unit && (base.atEnd ?? false) === atEnd)?.[1] ?? unit;
  const anchor = weekday === undefined ? '' : `-${WEEKDAY_CODES[weekday]}`;
  return `${multiple === 1 ? '' : multiple}${words.split(' ')[0]}${anchor}`;
}

/** GluonTS's seasons, so that scaled metrics compare: days and weeks have 1, as does a multiple that fits no season. */
export function defaultSeason(frequency: Frequency): number {
  const { unit, multiple, open } = frequency;
  if (open) {
    const { day = 1, week, year = 1 } = openCycles(frequency);
    return day > 1 ? day : (week ?? year);
  }
  const season = (SEASONS[unit] ?? 1) / multiple;
  return Number.isInteger(season) && Number.isInteger(multiple) ? season : 1;
}

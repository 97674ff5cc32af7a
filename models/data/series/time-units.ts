// Which unit of the calendar a column counts, by its name, its cells, the frequency or its range.
import type { Frequency } from '../series.js';
import { monthsPerStep } from '../time/frequency.js';
import { plainWord } from '../time/month-names.js';

/** From the longest, in the main European languages, without accents. */
const WORDS = {
  year: 'year yr yyyy fy jahr annee ano anno jaar ar vuosi rok ev yil год',
  half: 'half halfyear semester semestre halbjahr hj',
  quarter: 'quarter qtr yyyyq quartal trimestre trim kwartaal kvartal kwartał квартал',
  month: 'month mth mnth yyyymm monat mois mes mese maand manad maned kuukausi miesiac mesic honap месяц',
  week: 'week wk yyyyww woche kw kalenderwoche semaine semana settimana vecka uke uge viikko tydzien tyden неделя',
  day: 'day doy tag jour dia giorno dag paiva dzien день',
  hour: 'hour stunde heure hora ora uur',
  minute: 'minute minuto',
  second: 'second sekunde seconde segundo',
};
export type TimeUnit = keyof typeof WORDS;
export const TIME_UNITS = Object.keys(WORDS) as TimeUnit[];

const UNITS = new Map(TIME_UNITS.flatMap((unit) => WORDS[unit].split(' ').map((word) => [word, unit] as const)));
/** Before or after a number, as in `Q1`. `S` is a semester, or a week in French and Spanish. */
const MARKS: Record<string, TimeUnit[]> = {
  q: ['quarter'],
  t: ['quarter'],
  k: ['quarter'],
  h: ['half'],
  s: ['half', 'week'],
  m: ['month'],
  w: ['week'],
  v: ['week'],
};
const FILLERS = /^(?:of|the|fiscal|iso|calendar|number|num|no|nr|name|id)$/;
/** How many of each a year can have. */
export const MOST_IN_YEAR: Partial<Record<TimeUnit, number>> = { half: 2, quarter: 4, month: 12, week: 53, day: 366 };

function wordsOf(name: string): string[] {
  const parted = name
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .replace(/^(year|iso)(?=\p{L}{4})|(?<=week)(?=of|n[uo])/iu, '$& ');
  return plainWord(parted).match(/\p{L}+/gu) ?? [];
}

/** The shortest unit that a name mentions: `year_week` counts weeks. */
export function unitMentioned(name: string): TimeUnit | undefined {
  const units = wordsOf(name).map((word) => UNITS.get(word));
  return TIME_UNITS.findLast((unit) => units.includes(unit));
}

/** The unit of a name that says nothing else: `fiscal_week` has one, and `sales_week` and `day_of_week` have none. */
export function unitNamed(name: string): TimeUnit | undefined {
  const words = wordsOf(name).filter((word) => !FILLERS.test(word));
  const ofYear = words.length === 2 && words[1] === 'year';
  return words.length === 1 || ofYear ? UNITS.get(words[0]) : undefined;
}

/** The unit of a mark beside numbers that go up to `highest`. */
export function unitMarked(mark: string, highest: number): TimeUnit | undefined {
  const word = plainWord(mark);
  if (!Object.hasOwn(MARKS, word)) return UNITS.get(word);
  return MARKS[word].find((unit) => highest <= (MOST_IN_YEAR[unit] ?? 0)) ?? MARKS[word][0];
}

/** For numbers within a year that nothing names: the frequency's unit if they fit it, or else that of their range. */
export function unitOfRange(parts: Set<number>, severalYears: boolean, frequency?: Frequency): TimeUnit | undefined {
  const highest = [...parts].reduce((most, part) => Math.max(most, part), 0);
  if (frequency?.unit === 'week' && highest <= 53) return 'week';
  if (highest === 2 && (frequency ? monthsPerStep(frequency) === 6 : severalYears && parts.size === 2)) return 'half';
  // January and April alone are the months in which quarters start.
  if (frequency?.unit === 'quarter' && highest <= 4 && (parts.has(2) || parts.has(3))) return 'quarter';
  if (frequency?.unit !== 'month' && severalYears && highest === 4 && parts.size === 4) return 'quarter';
  if (highest <= 12) return 'month';
  // A year that ends at 13 or 26 has periods of another kind.
  if (highest <= 53) return severalYears && highest < 52 ? undefined : 'week';
  return severalYears && highest < 365 ? undefined : 'day';
}

// Names of months and weekdays, from the runtime's own locale data.
import { DAY } from './civil.js';
import { MONTH_CODES } from './schedule.js';

/** Where two languages share a word, the earlier wins. Croatian is left out: its `listopad` is not the Polish one. */
const LANGUAGES = 'en de de-AT fr es it pt nl sv da nb fi pl cs sk sl hu ro ca tr el ru uk bg'.split(' ');
/** In these, spreadsheets also cut names to three letters. */
const CUT_SHORT = new Set(['de', 'fr', 'es', 'it', 'pt', 'nl']);
const ENGLISH = 'january february march april may june july august september october november december'.split(' ');

/** In lower case, without accents or a final full stop. */
export const plainWord = (word: string): string =>
  word
    .normalize('NFKD')
    .replace(/\p{M}|\.$/gu, '')
    .toLowerCase();

const ENGLISH_MONTHS = new Map<string, number>([
  ...[ENGLISH, MONTH_CODES].flatMap((names) => names.map((name, i): [string, number] => [name.toLowerCase(), i + 1])),
  ['sept', 9],
]);
/** With German spellings that no locale has. */
const months = new Map([...ENGLISH_MONTHS, ['mrz', 3], ['maerz', 3]]);
let languagesLoaded = 1;
let weekdays: Set<string> | undefined;

function addMonths(language: string): void {
  for (const month of ['long', 'short'] as const) {
    // Beside a day, Slavic languages, Greek and Finnish decline the name.
    for (const day of [undefined, 'numeric'] as const) {
      const format = new Intl.DateTimeFormat(language, { month, day, timeZone: 'UTC' });
      for (const index of ENGLISH.keys()) {
        const part = format.formatToParts(Date.UTC(2001, index, 1)).find(({ type }) => type === 'month');
        const name = plainWord(part?.value ?? '').replace(/^d(?:e |’)/, '');
        // French juin and juillet start alike.
        const spellings = CUT_SHORT.has(language) && !name.startsWith('jui') ? [name, name.slice(0, 3)] : [name];
        for (const word of spellings) if (/^\p{L}{3}/u.test(word) && !months.has(word)) months.set(word, index + 1);
      }
    }
  }
}

/** From 1, or NaN. */
export function englishMonthNamed(word: string): number {
  return ENGLISH_MONTHS.get(word.toLowerCase()) ?? Number.NaN;
}

/** From 1, or NaN. Loading a language takes milliseconds, so each waits until a word is not known without it. */
export function monthNamed(word: string): number {
  const known = englishMonthNamed(word);
  if (known) return known;
  const key = plainWord(word);
  if (!/^\p{L}{3,12}$/u.test(key)) return Number.NaN;
  while (!months.has(key) && languagesLoaded < LANGUAGES.length) addMonths(LANGUAGES[languagesLoaded++]);
  return months.get(key) ?? Number.NaN;
}

export function isWeekdayName(word: string): boolean {
  weekdays ??= new Set(
    LANGUAGES.flatMap((language) =>
      (['long', 'short'] as const).flatMap((weekday) => {
        const format = new Intl.DateTimeFormat(language, { weekday, timeZone: 'UTC' });
        return Array.from({ length: 7 }, (_, day) => plainWord(format.format(day * DAY)));
      }),
    ),
  );
  return weekdays.has(plainWord(word));
}

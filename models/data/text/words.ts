const LONGEST_WORD = 9;
/** Missing in a column of any type. */
const MISSING_WORDS = new Set(['', 'na', 'n/a', '#n/a', '#na', '<na>', 'nan', 'null', '(null)', '\\n', '?']);
/** Missing among numbers, times and booleans, but possible values of a column of text. */
const PLACEHOLDERS = new Set([
  ...['none', 'nil', 'nat', '-nan', 'n.a.', 'n.a', 'missing', 'undefined', '-', '--', '–', '—', '.', '..', '...'],
  ...['#div/0!', '#value!', '#ref!', '#num!', '#name?', '#null!', '#nv', '#n/d', '#wert!', '#####'],
  // The marks of statistical offices.
  ...[':', '***', '****', '*****', '---', '----', '…', '－', 'n.d.', 'n/d', 'k.a.', 'k. a.'],
]);
/** Words that say that there is no value. Among numbers they are missing; in a column of text they are values. */
const NO_VALUE = new RegExp(
  `^(?:${[
    'unknown|unk|not (?:known|available|applicable|given|stated|reported|recorded|measured|specified)|no (?:data|value|answer)',
    'unavailable|undisclosed|unspecified|refused|suppressed|confidential|pending|tbd|tba|tbc|error|err|blank|empty|void',
    'unbekannt|keine angabe|fehlt|inconnue?|non (?:renseigné|disponible)|desconocid[oa]|sin datos?|desconhecid[oa]',
    'sconosciut[oa]|onbekend|okänd|ukjent|ukendt|brak(?: danych)?|неизвестно|нет данных|н/д|不明|未知|なし|无',
    '[*?#_/-]+|: [a-z]{1,2}|\\((?:na|[dsxz])\\)',
  ].join('|')})$`,
  'i',
);
/** Sodium, and a given name. */
const REAL_WORDS = new Set(['Na', 'Nan']);

export const BOOLEAN_PAIRS = [
  ['false', 'true'],
  ['no', 'yes'],
  ['f', 't'],
  ['n', 'y'],
  ['off', 'on'],
  ['falsch', 'wahr'],
  ['faux', 'vrai'],
  ['falso', 'verdadero'],
];
const BOOLEANS = new Map(BOOLEAN_PAIRS.flatMap((pair) => pair.map((word, value) => [word, value] as const)));

export function isMissingText(text: string): boolean {
  return text.length <= LONGEST_WORD && MISSING_WORDS.has(text.toLowerCase()) && !REAL_WORDS.has(text);
}

/** Whether trimmed text stands for a missing number, time or boolean. */
export function isMissingValue(text: string): boolean {
  if (text.length > LONGEST_WORD) return false;
  const word = text.toLowerCase();
  return MISSING_WORDS.has(word) || PLACEHOLDERS.has(word);
}

export function saysNoValue(text: string): boolean {
  return NO_VALUE.test(text);
}

/** 0 or 1, for any usual spelling of false or true in words. */
export function parseBoolean(text: string): number | undefined {
  return text.length <= LONGEST_WORD ? BOOLEANS.get(text.toLowerCase()) : undefined;
}

/** How these distinct values spell false and true, when that is all they are. A lone `F` or `N` is not enough. */
export function booleanSpelling(values: readonly string[]): [string, string] | undefined {
  if (values.length === 0 || !values.every((value) => parseBoolean(value) !== undefined)) return undefined;
  const [no, yes] = [0, 1].map((truth) => values.find((value) => parseBoolean(value) === truth));
  if (no !== undefined && yes !== undefined) return [no, yes];
  const word = values[0].toLowerCase();
  if (word !== 'true' && word !== 'false') return undefined;
  const styled = (other: string): string => {
    if (values[0] === word) return other;
    return values[0] === word.toUpperCase() ? other.toUpperCase() : other[0].toUpperCase() + other.slice(1);
  };
  return [no ?? styled('false'), yes ?? styled('true')];
}

export type DecimalMark = '.' | ',';

const LONGEST_NUMBER = 400;
const PLAIN = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const INFINITY = /^[+-]?(?:inf|infinity|∞)$/i;
const FULL_WIDTH = /[０-９]/;
const CURRENCY = /^(-?)\p{Sc}\s?|\s?\p{Sc}$/u;
/** Groups of three, or of two and then three as in India, with one separator throughout. */
const GROUPED = /^[+-]?[1-9](?:\d{0,2}([.,'’\s])\d{3}(?:\1\d{3})*|\d?(?:,\d\d)+,\d{3})$/;

function parseDigits(text: string, decimal: DecimalMark): number | undefined {
  const mark = text.indexOf(decimal);
  let whole = mark < 0 ? text : text.slice(0, mark);
  if (GROUPED.test(whole)) whole = whole.replace(/[^\d+-]/g, '');
  else if (whole.includes('.')) return undefined;
  const plain = mark < 0 ? whole : `${whole}.${text.slice(mark + 1)}`;
  return PLAIN.test(plain) ? Number(plain) : undefined;
}

/** Reads trimmed text as spreadsheets write numbers: `1,234.5`, `1 234,5`, `−3`, `(3)`, `3-`, `$3`, `3%`. */
export function parseNumber(text: string, decimal: DecimalMark = '.'): number | undefined {
  if (text.length > LONGEST_NUMBER) return undefined;
  if (decimal === '.' && PLAIN.test(text)) return Number(text);
  if (INFINITY.test(text)) return text[0] === '-' ? -Infinity : Infinity;
  if (FULL_WIDTH.test(text)) return parseNumber(text.normalize('NFKC'), decimal);
  if (!/\d/.test(text)) return undefined;
  let digits = text.replace(/^[−–]/, '-');
  if (digits[0] === '(' && digits.endsWith(')')) digits = `-${digits.slice(1, -1)}`;
  else if (digits.endsWith('-')) digits = `-${digits.slice(0, -1)}`;
  digits = digits.replace(CURRENCY, '$1');
  if (!digits.endsWith('%')) return parseDigits(digits, decimal);
  const percent = parseDigits(digits.slice(0, -1).trimEnd(), decimal);
  // Rounding undoes the division's error, so that 0.7% equals 0.007.
  return percent === undefined ? undefined : Number((percent / 100).toPrecision(15));
}

/** Whether trimmed text is a number with either decimal mark. */
export function isNumberText(text: string): boolean {
  return (parseNumber(text, '.') ?? parseNumber(text, ',')) !== undefined;
}

/** Whether digits would be changed by becoming a number: they have leading zeros, or are an integer past 2^53. */
export function isIdentifier(text: string): boolean {
  return /^0\d+$/.test(text) || (/^-?\d{16,}$/.test(text) && !Number.isSafeInteger(Number(text)));
}

// Headers of several rows: levels of names, the row in which pandas names its index, and units.
import { listChoices, quote } from '../../support/errors.js';
import { parseDuration } from '../text/parse-duration.js';
import { isUnit } from '../text/units.js';
import { saysNoValue } from '../text/words.js';
import { filledCells, kindOf, type Row, TYPING_ROWS } from './csv-sample.js';
import { type Reading, ruleFor } from './options.js';

const MOST_HEADINGS = 4;
const MOST_NOTES = 15;
const BRACKETED = /^[[(].*[\])]$/;
/** `2020=100` and `1000 t` are units, where `1.8M` and `3 kg` are values. */
const VALUE = /^(?!1(?:[ ,.]?00+)+ ?[\p{L}\p{Sc}]|\d{4}(?:\/\d+)? ?=|1\/\p{L})[<>~]?[-+]?\p{Sc}?\d/u;

const isValue = (cell: string): boolean =>
  VALUE.test(cell) || parseDuration(cell) !== undefined || ['number', 'time'].includes(kindOf(cell));
const isRule = ({ cells }: Row): boolean => cells.every((cell) => /^(?::?[-=]+:?)?$/.test(cell));
const looksLikeUnit = (cell: string): boolean => BRACKETED.test(cell) || /[=%]/.test(cell) || isUnit(cell);

function repeats(cells: string[]): boolean {
  const filled = cells.filter(Boolean);
  return new Set(filled).size < filled.length;
}

/** The row above a header, when it holds the upper half of the names: those below repeat, or are units. */
export function upperHeading(above: Row, header: Row): Row | undefined {
  if (above.line + 1 !== header.line || above.cells.length !== header.cells.length || filledCells(above) < 2)
    return undefined;
  const under = header.cells.filter((_, index) => above.cells[index]);
  return repeats(header.cells) || under.every(looksLikeUnit) ? above : undefined;
}

/** The rows under a header that belong to it: words where the rows below them have numbers or times. */
export function lowerHeadings(header: Row, below: Row[], reading: Reading): Row[] {
  if (header.cells.length < 2) return [];
  const isYears = (row: Row, index: number): boolean =>
    index === 0 &&
    (repeats(header.cells) || header.cells.slice(1).includes('')) &&
    row.cells.some((cell) => /^(?:19|20)\d\d$/.test(cell)) &&
    row.cells.every((cell, i) => (isValue(cell) ? /^(?:19|20)\d\d$/.test(cell) : i === 0)) &&
    !below[1]?.cells.slice(1).every((cell) => /^(?:19|20)\d\d$/.test(cell));
  const firstData = below
    .slice(0, MOST_HEADINGS + 1)
    .findIndex((row, index) => row.cells.some(isValue) && !isYears(row, index));
  const candidates = below.slice(0, firstData < 0 ? Math.min(1, below.length - 1) : firstData);
  if (candidates.length === 0) return [];
  const body = below.slice(candidates.length, candidates.length + TYPING_ROWS);
  const rules = header.cells.map((name) => ruleFor(reading, name));
  const isWord = (cell: string, index: number): boolean =>
    kindOf(cell) === 'text' &&
    !saysNoValue(cell) &&
    !reading.missing.includes(cell) &&
    !rules[index]?.missing.includes(cell);
  const overValues = header.cells.map((_, index) => {
    const cells = body.map((row) => row.cells[index] ?? '').filter((cell) => isValue(cell) || isWord(cell, index));
    const { fixed, category } = rules[index];
    return cells.length > 0 && cells.every(isValue) && !category && (fixed?.type !== 'text' || !reading.everyRow);
  });
  const isHeading = (row: Row, place: number): boolean => {
    if (reading.everyRow && row.cells.every((cell) => cell === '-')) {
      reading.warn(`line ${row.line}: only dashes, and kept as a row of missing values`);
      return false;
    }
    if (isRule(row) || isYears(row, place)) return true;
    const words = [...row.cells.keys()].filter((index) => isWord(row.cells[index], index));
    const plain = words.filter((index) => overValues[index] || BRACKETED.test(row.cells[index]));
    if (plain.length === words.length) return words.length > 0;
    if (words.some((index) => body.some(({ cells }) => cells[index] === row.cells[index]))) return false;
    const namesIndex = place > 0 && row.cells.indexOf('') === filledCells(row);
    const aboveAll = overValues.every((typed, index) => !typed || plain.includes(index));
    // One word across a row, such as `absent`, is data, unless the header needs it or goes on.
    const distinct = new Set(plain.map((index) => row.cells[index])).size;
    return namesIndex || (aboveAll && distinct >= (repeats(header.cells) || place + 1 < candidates.length ? 1 : 2));
  };
  const end = candidates.findIndex((row, place) => !isHeading(row, place));
  return end < 0 ? candidates : candidates.slice(0, end);
}

/** Rows such as `Release date,…` between the header and rows that all start with a time. */
export function notesUnder(below: Row[], headerRows: number, reading: Reading): Row[] {
  const isTime = ({ cells: [first] }: Row): boolean => kindOf(first) === 'time' || /^(?:1[5-9]|20)\d\d$/.test(first);
  const count = below.slice(0, MOST_NOTES + 1).findIndex(isTime);
  const [notes, body] = [below.slice(0, count), below.slice(count, count + TYPING_ROWS)];
  const isLabel = ({ cells: [first] }: Row): boolean =>
    /^\p{L}\D*$/u.test(first) && kindOf(first) === 'text' && !saysNoValue(first) && !reading.missing.includes(first);
  // One such row under a plain header is likelier a row of data.
  if (count < (headerRows > 1 ? 1 : 2) || body.length <= count || !notes.every(isLabel) || !body.every(isTime))
    return [];
  const labels = listChoices(notes.map(({ cells }) => cells[0]));
  reading.warn(`lines ${notes[0].line} to ${notes[count - 1].line}: skipped as notes on the columns: ${labels}`);
  return notes;
}

/** A merged cell leaves blanks to its right. */
function filledRight(cells: string[]): string[] {
  let last = '';
  return cells.map((cell) => {
    last = cell || last;
    return last;
  });
}

/** The names that the rows of a header give: the first row where that tells the columns apart, or else all joined. */
export function joinHeadings(rows: Row[], reading: Reading): string[] {
  const [top, ...lower] = rows;
  if (lower.length === 0) return top.cells;
  const levels = rows.filter((row) => !isRule(row)).map(({ cells }) => top.cells.map((_, index) => cells[index] ?? ''));
  // pandas writes the names of its index in a row of their own, with the names of the levels above them.
  const last = levels[levels.length - 1];
  const count = last.indexOf('');
  const namesIndex = levels.length > 2 && count > 0 && last.slice(count).every((cell) => cell === '');
  const index = namesIndex ? (levels.pop() as string[]).slice(0, count) : [];
  const own = levels.map((cells) => cells.slice(index.length));
  const varied = namesIndex ? own.filter((cells) => new Set(cells).size > 1) : own;
  const [first, ...rest] = varied.length > 0 ? varied : own.slice(0, 1);
  const completed = first.map((name, i) => name || (rest.find((cells) => cells[i])?.[i] ?? ''));
  const merged = first.some((name, i) => name === '' && completed[i] !== '' && first.slice(0, i).some(Boolean));
  const joined = (): string[] => {
    const all = [first, ...rest].map((cells, level) => (level < rest.length ? filledRight(cells) : cells));
    return first.map((_, i) => [...new Set(all.map((cells) => cells[i]))].filter(Boolean).join(' '));
  };
  const names = [...index, ...(merged || repeats(completed) ? joined() : completed)];
  if (names.every((name, i) => name === top.cells[i])) {
    for (const { line, cells } of lower)
      reading.warn(`line ${line}: skipped as the units of the columns: ${quote(cells.join(' '))}`);
  } else {
    const lines = `lines ${top.line} to ${lower[lower.length - 1].line}`;
    reading.warn(
      `${lines}: read as one header, ${quote(names.join(', '))}; for one line alone, give header_row (--header-row)`,
    );
  }
  return names;
}

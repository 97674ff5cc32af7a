import { invalidInput, quote } from '../../support/errors.js';
import { findNamed } from '../columns.js';
import { parseNumber } from '../text/parse-number.js';
import { DATE_ORDERS, parseClock, parseTime } from '../text/parse-time.js';
import { isMissingValue } from '../text/words.js';
import { CsvRecord } from './csv-records.js';
import type { Reading } from './options.js';
import { readHead, type Source } from './source.js';

const SAMPLE_BYTES = 1 << 20;
const SAMPLE_ROWS = 100;
/** Rows enough to tell a column's type. */
const TYPING_ROWS = 20;
const LONGEST_UNIT = 20;
/** On a tie the earlier wins, since commas also turn up in numbers and text. */
const SEPARATORS = ['\t', ';', '|', ','];

export interface Dialect {
  separator?: string;
  /** The names as the file has them. Absent with no header. */
  header?: string[];
  width: number;
  /** The lines before this one are titles and the header. */
  firstLine: number;
}

interface Row {
  line: number;
  cells: string[];
}

function sampleRows(head: Buffer, separator: string | undefined): Row[] {
  const record = new CsvRecord(separator);
  const rows: Row[] = [];
  const visit = (): boolean => {
    const count = separator === ' ' ? record.filledWidth() : record.count;
    if (record.filledWidth() > 0)
      rows.push({ line: record.line, cells: Array.from({ length: count }, (_, i) => record.text(i).trim()) });
    return rows.length < SAMPLE_ROWS;
  };
  record.scan(head, head.length < SAMPLE_BYTES, visit);
  if (rows.length === 0) record.scan(head, true, visit);
  return rows;
}

/** The commonest value. A tie goes to the largest. */
function mode(values: number[]): number {
  const tally = (value: number): number => values.filter((other) => other === value).length;
  return [...new Set(values)].sort((a, b) => tally(b) - tally(a) || b - a)[0] ?? 0;
}

const isNumber = (text: string): boolean => (parseNumber(text, '.') ?? parseNumber(text, ',')) !== undefined;
const filledCells = (row: Row): number => row.cells.filter((cell) => cell !== '').length;

function kindOf(text: string | undefined): 'missing' | 'number' | 'time' | 'text' {
  if (text === undefined || isMissingValue(text)) return 'missing';
  if (isNumber(text)) return 'number';
  return DATE_ORDERS.some((order) => parseTime(text, order)) || parseClock(text) !== undefined ? 'time' : 'text';
}

function detectSeparator(head: Buffer, reading: Reading): string | undefined {
  const lines = sampleRows(head, undefined).map((row) => row.cells[0]);
  // One column of numbers with decimal commas, or of dates such as "Jan 5, 2024", is not two columns.
  const named = reading.decimal === ',' || !lines[0]?.includes(',');
  if (
    lines.length > 1 &&
    named &&
    !/[\t;|]/.test(lines[0]) &&
    lines.slice(1).every((line) => !line.includes('\t') && kindOf(line) !== 'text')
  )
    return undefined;
  let best: { separator?: string; score: number } = { score: 0 };
  for (const separator of SEPARATORS.filter((mark) => head.includes(mark))) {
    const widths = sampleRows(head, separator).map((row) => row.cells.length);
    const usual = mode(widths.filter((width) => width > 1));
    const split = widths.filter((width) => width > 1).length / widths.length;
    const regular = widths.filter((width) => width === usual).length / widths.length;
    const fromThereOn = widths.slice(widths.indexOf(usual));
    const plausible =
      widths[0] > 1 ||
      regular >= 0.6 ||
      (fromThereOn.length > 1 && usual > 2 && fromThereOn.every((width) => width === usual));
    if (plausible && split + regular > best.score) best = { separator, score: split + regular };
  }
  if (best.score > 0.5) return best.separator;
  const spaced = sampleRows(head, ' ');
  const aligned =
    spaced.length > 1 && spaced.every((row) => row.cells.length > 1 && row.cells.length === spaced[0].cells.length);
  return aligned && spaced[0].cells.some((_, i) => spaced.slice(1).every((row) => isNumber(row.cells[i])))
    ? ' '
    : best.separator;
}

/** Whether a row names the columns, judged by the columns below it that hold numbers or times. */
function namesColumns({ cells }: Row, below: Row[]): boolean | undefined {
  let typed = 0;
  for (const [index, cell] of cells.entries()) {
    const kinds = below
      .slice(0, TYPING_ROWS)
      .map((row) => kindOf(row.cells[index]))
      .filter((kind) => kind !== 'missing');
    const kind = ['number', 'time'].find((name) => kinds.filter((other) => other === name).length > 0.7 * kinds.length);
    const own = kindOf(cell);
    if (kind === undefined || own === 'missing') continue;
    if (own !== kind) return true;
    typed++;
  }
  const numbers = cells.filter(isNumber).map(Number);
  if (below.length === 0) return numbers.length === 0;
  // Years, or the numbers that pandas gives to unnamed columns.
  const counting =
    numbers.length > 1 &&
    numbers.every((value, i) => value === numbers[0] + i) &&
    cells.every((cell) => !/^\d+\.\d/.test(cell));
  if (
    counting &&
    (numbers[0] === 0
      ? numbers.length >= cells.length - 1
      : numbers.length > 3 || (numbers[0] > 1800 && numbers[0] < 2100))
  )
    return true;
  return typed > 0 ? false : undefined;
}

function isTitle(rows: Row[], index: number): boolean {
  const [row, below] = [rows[index], rows.slice(index + 1)];
  if (below.length === 0) return false;
  const width = mode(below.map(({ cells }) => cells.length));
  const filled = filledCells(row);
  if (row.cells[0].startsWith('#') && (row.cells.length !== width || namesColumns(below[0], below.slice(1))))
    return true;
  if (row.cells.filter((cell) => kindOf(cell) !== 'text' && cell !== '').length > filled / 2) return false;
  const usuallyFilled = mode(below.map(filledCells));
  const headerFollows = below.some(
    (next, i) => i < TYPING_ROWS && filledCells(next) > filled && next.cells.every((cell) => !isNumber(cell)),
  );
  if (filled === 1 && row.cells[0] !== '' && usuallyFilled > 1) return headerFollows || row.cells.length < width;
  if (filled < usuallyFilled && headerFollows && (row.cells.length < width || filled <= usuallyFilled / 2)) return true;
  // A title with separators in it may be as wide as the table, but a header comes after it.
  const setApart = below[0].line > row.line + 1 || row.cells.length !== below[0].cells.length;
  return (
    setApart &&
    below.length > 1 &&
    below[0].cells.every((cell) => kindOf(cell) === 'text') &&
    namesColumns(below[0], below.slice(1)) === true
  );
}

/** A row of units, or a rule of dashes, under the header: words over the numbers and nothing over the text. */
function holdsUnits({ cells }: Row, below: Row[]): boolean {
  if (cells.length < 2 || below.length === 0 || cells.some((cell) => cell.length > LONGEST_UNIT || /^\d/.test(cell)))
    return false;
  if (cells.every((cell) => /^-*$/.test(cell))) return true;
  const overText = (index: number): boolean =>
    below.slice(0, TYPING_ROWS).some((row) => kindOf(row.cells[index]) === 'text');
  const isUnit = (cell: string, index: number): boolean =>
    kindOf(cell) === 'text' && (/^[[(].*[\])]$/.test(cell) || !overText(index));
  return cells.some(isUnit) && cells.every((cell, index) => kindOf(cell) === 'missing' || isUnit(cell, index));
}

/** Finds the separator, the header and the first row of data from the start of the file. */
export async function detectDialect(source: Source, reading: Reading): Promise<Dialect> {
  const head = await readHead(source, SAMPLE_BYTES);
  const declared = /^"?sep=([ -~\t])"?[,;\t]*[\r\n]/i.exec(head.toString('latin1', 0, 200));
  const separator = reading.separator ?? declared?.[1] ?? detectSeparator(head, reading);
  const all = sampleRows(head, separator).slice(declared ? 1 : 0);
  if (all.length === 0) throw invalidInput('file', 'is empty');
  let skipped = 0;
  while (isTitle(all, skipped)) skipped++;
  const [first, ...below] = all.slice(skipped);
  if (skipped > 0)
    reading.warn(
      `skipped what comes before line ${first.line} as a title: ${quote(all[0].cells.filter(Boolean).join(' '))}`,
    );

  const expected = first.cells.some((cell) => cell !== '' && findNamed(reading.columns, cell));
  const unnamed = reading.columns.length > 0 && reading.columns.every(({ name }) => /^column_\d+$/.test(name));
  const hasHeader = reading.header ?? (expected || (namesColumns(first, below) ?? !unnamed));
  if (hasHeader) {
    const units = below.length > 0 && holdsUnits(below[0], below.slice(1)) ? below[0] : undefined;
    if (units) reading.warn(`line ${units.line}: skipped as the units of the columns: ${quote(units.cells.join(' '))}`);
    // NumPy writes the header as a comment.
    const header = first.cells.with(0, first.cells[0].replace(/^# +(?=\S)(?!of )/, ''));
    return { separator, header, width: first.cells.length, firstLine: (units ?? first).line + 1 };
  }
  if (reading.header === undefined && !unnamed) {
    reading.warn(
      `line ${first.line} looks like data, so the columns are named column_1, column_2, …; if it names them, set header (--header)`,
    );
  }
  return {
    separator,
    width: Math.max(first.cells.length, ...below.map(({ cells }) => cells.length)),
    firstLine: first.line,
  };
}

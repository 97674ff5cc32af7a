import { invalidInput, quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { findNamed } from '../columns.js';
import { hasValues } from '../rows.js';
import type { Table } from '../table.js';
import type { DecimalMark } from '../text/parse-number.js';
import { CsvColumn } from './csv-columns.js';
import { type Dialect, detectDialect } from './csv-dialect.js';
import { CsvRecord } from './csv-records.js';
import type { Text } from './encoding.js';
import { interpretColumns, nameColumns } from './interpret.js';
import { SAW_COMMA, SAW_DECIMAL, SAW_POINT } from './number-bytes.js';
import { checkTableSize, type Reading } from './options.js';

const [END_OF_FILE, QUOTE, HASH, ZERO, NINE] = [26, 34, 35, 48, 57];
const TOTAL = /^(?:grand )?totals?:?$|^(?:sum|summe|gesamt):?$/i;
/** Lines this near the end may be totals or notes. */
const FOOTER_LINES = 5;

/** One reading of the file's rows. */
class Pass {
  rowCount = 0;
  /** From row `jumps[k][0]` on, a row's line is the row plus `jumps[k][1]`. */
  private readonly jumps: [number, number][] = [];
  /** For each oddity: how often it came, and its first line. */
  private readonly oddities = new Map<string, { count: number; line: number }>();
  private readonly record: CsvRecord;
  private readonly headerBytes: number;
  private linesLeft: number;
  /** The last row starts with a digit, so a word in that place is not data. */
  private afterDigit = false;

  constructor(
    private readonly text: Text,
    private readonly dialect: Dialect,
  ) {
    this.record = new CsvRecord(dialect.separator);
    this.linesLeft = text.filledLines;
    this.headerBytes = dialect.header ? Buffer.byteLength(dialect.header[dialect.width - 1]) : -1;
  }

  async run(columns: (CsvColumn | undefined)[]): Promise<this> {
    const { record, dialect, jumps } = this;
    await record.read(this.text.source, () => {
      if (record.count > 1 || record.starts[0] < record.ends[0]) this.linesLeft--;
      if (record.line < dialect.firstLine) return true;
      record.width = dialect.width;
      if (!this.isData()) return true;
      const row = this.rowCount++;
      if (jumps.at(-1)?.[1] !== record.line - row) jumps.push([row, record.line - row]);
      for (let field = 0; field < columns.length; field++) columns[field]?.add(record, field, row);
      return true;
    });
    return this;
  }

  lineOf(row: number): number {
    return row + (this.jumps.findLast(([first]) => first <= row)?.[1] ?? 0);
  }

  report(reading: Reading): void {
    for (const [what, { count, line }] of this.oddities) {
      reading.warn(`line ${line}${count > 1 ? ` and ${count - 1} more` : ''}: ${what}`);
    }
  }

  private note(what: string): false {
    const seen = this.oddities.get(what) ?? { count: 0, line: this.record.line };
    this.oddities.set(what, { ...seen, count: seen.count + 1 });
    return false;
  }

  private repeatsHeader(): boolean {
    const { record } = this;
    const { header, width } = this.dialect;
    if (record.count !== width || record.ends[width - 1] - record.starts[width - 1] !== this.headerBytes) return false;
    if (this.headerBytes > 0 && record.bytes[record.starts[width - 1]] <= NINE) return false;
    return width > 1 && header?.every((name, field) => record.text(field).trim() === name) === true;
  }

  private isFooter(filled: number): boolean {
    const { record } = this;
    const first = record.text(0).trim();
    const sparse =
      filled < record.count || record.ends.subarray(0, filled).some((end, field) => end === record.starts[field]);
    if (TOTAL.test(first)) return this.afterDigit || sparse;
    return filled === 1 && !/^[\d-]/.test(first) && (this.afterDigit || (record.count === 1 && /\s|^```/.test(first)));
  }

  private isData(): boolean {
    const { record } = this;
    const { width } = this.dialect;
    const filled = record.filledWidth();
    if (filled === 0) return width === 1 && record.bytes[record.starts[0] - 1] === QUOTE;
    if (record.count !== width && record.bytes[record.starts[0]] === HASH) return this.note('skipped as a comment');
    if (record.count === 1 && record.bytes[record.starts[0]] === END_OF_FILE) return false;
    if (this.repeatsHeader()) return this.note('skipped, as it repeats the header');
    if (width > 1 && this.rowCount > 0 && this.linesLeft < FOOTER_LINES && this.isFooter(filled)) {
      return this.note('skipped as a total or a note under the table');
    }
    if (record.unclosed && (record.count !== width || this.linesLeft <= 0) && this.dialect.separator !== '\t') {
      throw invalidInput(`file, line ${record.line}`, 'opens a quote that is never closed; the file may be cut short');
    }
    if (filled > width) {
      const problem = `has ${filled} fields where ${width} are expected, the first extra one being ${quote(record.text(width))}`;
      const fix = `put quotes around values that hold ${quote(this.dialect.separator)}, or give separator (--separator)`;
      throw invalidInput(`file, line ${record.line}`, `${problem}; ${fix}`);
    }
    if (record.count < width) this.note(`fewer than ${width} fields, so the rest count as missing`);
    this.afterDigit = record.bytes[record.starts[0]] >= ZERO && record.bytes[record.starts[0]] <= NINE;
    return true;
  }
}

const markOf = (column: CsvColumn): DecimalMark | undefined =>
  column.marks & SAW_POINT ? '.' : column.marks & SAW_COMMA ? ',' : undefined;

export async function readCsv(text: Text, reading: Reading): Promise<Table> {
  const dialect = await detectDialect(text.source, reading);
  const { width, separator } = dialect;
  checkTableSize(Math.max(0, text.filledLines - dialect.firstLine), width, text.bytes);
  const names = nameColumns(dialect.header ?? new Array(width).fill(''), reading);
  const fixedAsText = (name: string): boolean =>
    !['number', undefined].includes(findNamed(reading.columns, name)?.type);
  const columns = names.map((name) => new CsvColumn(text.filledLines, fixedAsText(name)));
  const pass = await new Pass(text, dialect).run(columns);
  checkLimit('max-rows', pass.rowCount, 'rows of the file');
  if (pass.rowCount === 0)
    throw invalidInput('file', 'has a header but no rows; if its one line is data, set header to false (--no-header)');
  pass.report(reading);

  const plain = columns.filter((column) => column.state === 'numbers' && !column.hasMixedMarks());
  const decimals = new Set(plain.flatMap((column) => (column.marks & SAW_DECIMAL ? (markOf(column) ?? []) : [])));
  const isSettled = (column: CsvColumn): boolean => {
    const mark = markOf(column);
    if (column.state !== 'numbers' || column.hasMixedMarks()) return column.state === 'text';
    if (mark === undefined || reading.decimal) return mark === undefined || mark === reading.decimal;
    return (
      (column.marks & SAW_DECIMAL) !== 0 ||
      (mark === '.' && separator === ',') ||
      (decimals.size === 1 && decimals.has(mark))
    );
  };
  const again = columns.map((column) => (isSettled(column) ? undefined : new CsvColumn(text.filledLines, true)));
  if (again.some(Boolean)) await new Pass(text, dialect).run(again);

  const raw = columns
    .map((column, field) => (again[field] ?? column).finish(names[field], pass.rowCount))
    // A separator at the start or the end of each line makes a column with no name and no values.
    .filter(
      (column, field) =>
        dialect.header?.[field] || (!dialect.header && field < width - 1) || width === 1 || hasValues(column),
    );
  const locate = (row: number): string => `line ${pass.lineOf(row)}`;
  return { rowCount: pass.rowCount, columns: interpretColumns(raw, reading, { locate, separator, decimals }) };
}

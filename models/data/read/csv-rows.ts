// Tells the rows of a CSV file from its comments, totals and notes.
import { invalidInput, quote } from '../../support/errors.js';
import { isMissingValue, saysNoValue } from '../text/words.js';
import type { CsvColumn } from './csv-columns.js';
import type { Dialect } from './csv-dialect.js';
import { CsvRecord } from './csv-records.js';
import { type Reading, ruleFor } from './options.js';

const [END_OF_FILE, QUOTE, HASH, ZERO, NINE] = [26, 34, 35, 48, 57];
const TOTAL = /^(?:grand )?totals?:?$|^(?:sum|summe|gesamt):?$/i;
/** Lines this near the end may be totals or notes. */
const FOOTER_LINES = 5;
/** Statistical offices add this many lines of notes, which stand out under rows that start with a digit. */
const NOTE_LINES = 40;

/** One reading of the file's rows. */
export class Pass {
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
    private readonly dialect: Dialect,
    private readonly reading: Reading,
  ) {
    this.record = new CsvRecord(dialect.separator);
    this.record.line = dialect.startLine;
    this.linesLeft = dialect.text.filledLines;
    this.headerBytes = dialect.header ? Buffer.byteLength(dialect.header[dialect.width - 1]) : -1;
  }

  async run(columns: (CsvColumn | undefined)[]): Promise<this> {
    const { record, dialect, jumps } = this;
    let offset = -1;
    await record.read(dialect.text.source, () => {
      if (record.count > 1 || record.starts[0] < record.ends[0]) this.linesLeft--;
      if (record.line < dialect.firstLine) return true;
      record.width = dialect.width;
      if (!this.isData()) return true;
      const row = this.rowCount++;
      if (offset !== record.line - row) {
        offset = record.line - row;
        jumps.push([row, offset]);
      }
      for (let field = 0; field < columns.length; field++) columns[field]?.add(record, field, row);
      return true;
    });
    return this;
  }

  lineOf(row: number): number {
    return row + (this.jumps.findLast(([first]) => first <= row)?.[1] ?? 0);
  }

  report(): void {
    for (const [what, { count, line }] of this.oddities) {
      this.reading.warn(`line ${line}${count > 1 ? ` and ${count - 1} more` : ''}: ${what}`);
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
    if (TOTAL.test(first)) return this.linesLeft < FOOTER_LINES && (this.afterDigit || sparse);
    if (filled > 1 || this.isLoneValue(first)) return false;
    if (/^[-=_*]{5,}$|^\d\) /.test(first)) return true;
    if (this.linesLeft >= FOOTER_LINES && record.count > 1 && !/\s/.test(first)) return false;
    return !/^[\d-]/.test(first) && (this.afterDigit || (record.count === 1 && /\s|^```/.test(first)));
  }

  /** Where every row needs its answer, a row with nothing but its first cell is no note if that cell can be a value. */
  private isLoneValue(first: string): boolean {
    const { reading, dialect } = this;
    if (!reading.everyRow) return false;
    const { fixed, category, missing } = ruleFor(reading, dialect.names?.[0] ?? 'column_1');
    if (isMissingValue(first) || saysNoValue(first) || [...reading.missing, ...missing].includes(first)) return true;
    return this.record.count === dialect.width && (category || fixed?.type === 'text' || !/\s/.test(first));
  }

  /** A line of separators is a row where every row needs its answer, and so is an empty line within one column. */
  private isEmptyRow(): boolean {
    const { record, dialect } = this;
    if (dialect.width === 1 && record.bytes[record.starts[0] - 1] === QUOTE) return true;
    const isRow = dialect.width === 1 ? this.linesLeft > 0 && !dialect.doubleSpaced : record.count > 1;
    if (!this.reading.everyRow || !isRow || dialect.separator === ' ') return false;
    this.note('empty, and kept as a row of missing values');
    return true;
  }

  private isData(): boolean {
    const { record } = this;
    const { width } = this.dialect;
    const filled = record.filledWidth();
    if (filled === 0) return this.isEmptyRow();
    if (record.count !== width && record.bytes[record.starts[0]] === HASH) return this.note('skipped as a comment');
    if (record.count === 1 && record.bytes[record.starts[0]] === END_OF_FILE) return false;
    if (this.repeatsHeader()) return this.note('skipped, as it repeats the header');
    const nearEnd = this.linesLeft < (this.afterDigit ? NOTE_LINES : FOOTER_LINES);
    if (nearEnd && width > 1 && this.rowCount > 0 && this.isFooter(filled)) {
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

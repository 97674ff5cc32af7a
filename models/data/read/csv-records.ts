import { invalidInput } from '../../support/errors.js';
import { checkLimit, limitOf } from '../../support/limits.js';
import { NumberScanner } from './number-bytes.js';
import type { Source } from './source.js';

const TAB = 9;
const LF = 10;
const CR = 13;
const SPACE = 32;
const QUOTE = 34;
const BACKSLASH = 92;
const LONGEST_RECORD_BYTES = 256 << 20;

/** The record goes on past the bytes at hand. */
const INCOMPLETE = -1;
/** The quote is part of the text. */
const BARE = -2;

/** Splits CSV into records. The fields of the current one are ranges of `bytes`, so no string is made for them. */
export class CsvRecord {
  bytes: Buffer = Buffer.alloc(0);
  starts: Int32Array = new Int32Array(64);
  ends: Int32Array = new Int32Array(64);
  /** The byte that escapes a quote within each field, or 0 when the field has no escaped quote. */
  escapes: Int32Array = new Int32Array(64);
  /** Each field as a plain number, or else NaN, and the marks in that number. */
  numbers: Float64Array = new Float64Array(64);
  marks: Int32Array = new Int32Array(64);
  count = 0;
  /** The line on which the record starts, from 1. */
  line = 1;
  /** The record holds a quote that opens a field and is never closed. */
  unclosed = false;
  /** When known, it decides whether a record's quotes are marks or text. */
  width = 0;
  private readonly separator: number;
  private readonly scanner = new NumberScanner();
  private linesSpanned = 0;
  private quoted = false;

  /** A space stands for any run of blanks. With no separator, each line is one field. */
  constructor(separator: string | undefined) {
    this.separator = separator?.charCodeAt(0) ?? LF;
  }

  text(field: number): string {
    const text = this.bytes.toString('utf8', this.starts[field], this.ends[field]);
    return this.escapes[field] === 0 ? text : text.replaceAll(this.escapes[field] === QUOTE ? '""' : '\\"', '"');
  }

  /** Gives an unquoted field back the spaces around it. */
  untrim(field: number): void {
    while (this.bytes[this.starts[field] - 1] === SPACE) this.starts[field]--;
    while (this.bytes[this.ends[field]] === SPACE) this.ends[field]++;
  }

  /** The number of fields up to the last that is not empty. */
  filledWidth(): number {
    let width = this.count;
    while (width > 0 && this.starts[width - 1] === this.ends[width - 1]) width--;
    return width;
  }

  /** Visits each whole record until `visit` returns false, and returns the bytes consumed or else −1. */
  scan(bytes: Buffer, final: boolean, visit: () => boolean): number {
    this.bytes = bytes;
    let position = 0;
    while (position < bytes.length) {
      let next = this.split(position, final, true);
      if (next !== INCOMPLETE && this.quoted && this.width > 0 && this.count < this.width) {
        next = this.split(position, final, false);
        if (this.count !== this.width) next = this.split(position, final, true);
      }
      if (next === INCOMPLETE) break;
      if (!visit()) return -1;
      this.line += 1 + this.linesSpanned;
      position = next;
    }
    return position;
  }

  async read(source: Source, visit: () => boolean): Promise<void> {
    let pending: Buffer[] = [];
    let [size, carried] = [0, 0];
    for await (const chunk of source()) {
      pending.push(chunk);
      size += chunk.length;
      // A long record is scanned again only when the bytes at hand have doubled.
      if (size < 2 * carried) continue;
      const bytes = pending.length === 1 ? chunk : Buffer.concat(pending);
      const consumed = this.scan(bytes, false, visit);
      if (consumed < 0) return;
      pending = [bytes.subarray(consumed)];
      size = carried = bytes.length - consumed;
      if (carried > LONGEST_RECORD_BYTES) {
        throw invalidInput(
          `file, line ${this.line}`,
          `is over ${LONGEST_RECORD_BYTES} bytes long, or opens a quote that is never closed`,
        );
      }
    }
    this.scan(Buffer.concat(pending), true, visit);
  }

  private grow(): void {
    if (this.starts.length > 2 * limitOf('max-columns'))
      checkLimit('max-columns', this.starts.length, `columns on line ${this.line}, at the least`);
    const numbers = new Float64Array(2 * this.numbers.length);
    numbers.set(this.numbers);
    this.numbers = numbers;
    for (const name of ['starts', 'ends', 'escapes', 'marks'] as const) {
      const larger = new Int32Array(2 * this[name].length);
      larger.set(this[name]);
      this[name] = larger;
    }
  }

  /** Reads the quoted field that opens at `open`, and returns where it ends. */
  private splitQuoted(open: number, field: number, final: boolean, escaper: number): number {
    const { bytes, separator } = this;
    let [lines, tabs, escaped] = [0, 0, 0];
    let close = open + 1;
    for (; close < bytes.length; close++) {
      const byte = bytes[close];
      if (byte === escaper && bytes[close + 1] === QUOTE) {
        escaped = escaper;
        close++;
      } else if (byte === QUOTE) break;
      else if (byte === LF || (byte === CR && bytes[close + 1] !== LF)) lines++;
      else if (byte === TAB) tabs++;
      // Tab-separated files seldom quote, so a quote that would swallow whole rows is text.
      if (separator === TAB && lines > 0 && tabs >= Math.max(1, this.width - 1)) return BARE;
    }
    let end = close + 1;
    if (separator !== SPACE) while (bytes[end] === SPACE) end++;
    if (end >= bytes.length && !final) return INCOMPLETE;
    if (close >= bytes.length) {
      this.unclosed = true;
      return BARE;
    }
    if (end < bytes.length && bytes[end] !== separator && bytes[end] !== LF && bytes[end] !== CR) {
      return escaper === QUOTE && bytes[close - 1] === BACKSLASH
        ? this.splitQuoted(open, field, final, BACKSLASH)
        : BARE;
    }
    this.starts[field] = open + 1;
    this.ends[field] = close;
    this.escapes[field] = escaped;
    const isNumber = this.scanner.scan(bytes, open + 1, close, QUOTE) === close;
    this.numbers[field] = isNumber ? this.scanner.value : Number.NaN;
    this.marks[field] = this.scanner.marks;
    this.linesSpanned += lines;
    this.quoted = true;
    return end;
  }

  /** Reads the record at `from`, and returns where the next one starts. */
  private split(from: number, final: boolean, quoting: boolean): number {
    const { bytes, separator, scanner } = this;
    const { length } = bytes;
    const alternative = separator === SPACE ? TAB : separator;
    let at = from;
    let field = 0;
    this.linesSpanned = 0;
    this.quoted = this.unclosed = false;
    for (; ; at++) {
      if (field === this.starts.length) this.grow();
      while (at < length && (bytes[at] === SPACE || (bytes[at] === TAB && separator !== TAB))) at++;
      const end = quoting && at < length && bytes[at] === QUOTE ? this.splitQuoted(at, field, final, QUOTE) : BARE;
      if (end === INCOMPLETE) return INCOMPLETE;
      if (end === BARE) {
        const start = at;
        // Most fields are numbers, so looking for one also finds the field's end.
        const numberEnd = scanner.scan(bytes, at, length, separator);
        for (at = numberEnd; at < length; at++) {
          const byte = bytes[at];
          if (byte === separator || (byte <= CR && (byte === LF || byte === CR || byte === alternative))) break;
        }
        let last = at;
        while (last > start && bytes[last - 1] <= SPACE) last--;
        this.starts[field] = start;
        this.ends[field] = last;
        this.escapes[field] = 0;
        this.numbers[field] = last === numberEnd ? scanner.value : Number.NaN;
        this.marks[field] = scanner.marks;
      } else at = end;
      field++;
      if (at >= length || bytes[at] === LF || bytes[at] === CR) break;
    }
    this.count = field;
    if (!final && at + (at < length && bytes[at] === CR ? 1 : 0) >= length) return INCOMPLETE;
    return at + (at + 1 < length && bytes[at] === CR && bytes[at + 1] === LF ? 2 : 1);
  }
}

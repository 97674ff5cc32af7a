import type { NumberColumn, TextColumn } from '../table.js';
import { isMissingValue } from '../text/words.js';
import type { CsvRecord } from './csv-records.js';
import { SAW_COMMA, SAW_PADDED, SAW_POINT, SAW_SHORT } from './number-bytes.js';

const LONGEST_MISSING_WORD = 9;

/** Numbers distinct cells by their bytes, so that a repeated one makes no string. */
class CellDictionary {
  readonly texts: string[] = [];
  private slots = new Int32Array(64).fill(-1);
  private readonly hashes: number[] = [];
  /** Cell k is `store` from `offsets[k]` up to `offsets[k + 1]`. */
  private readonly offsets = [0];
  private store = Buffer.alloc(256);
  /** Varied so that no file can be made to collide. The codes do not depend on it. */
  private readonly seed = (Math.random() * 2 ** 32) | 0;

  codeOf(record: CsvRecord, field: number): number {
    const { bytes } = record;
    const start = record.starts[field];
    const length = record.ends[field] - start;
    let hash = this.seed;
    for (let i = 0; i < length; i++) hash = Math.imul(hash ^ bytes[start + i], 0x01000193);
    hash = (hash ^ (hash >>> 15)) & 0x3fffffff;
    const { slots, offsets, store } = this;
    let slot = hash & (slots.length - 1);
    for (; slots[slot] >= 0; slot = (slot + 1) & (slots.length - 1)) {
      const code = slots[slot];
      const offset = offsets[code];
      if (this.hashes[code] !== hash || offsets[code + 1] - offset !== length) continue;
      let same = 0;
      while (same < length && store[offset + same] === bytes[start + same]) same++;
      if (same === length) return code;
    }
    const code = this.texts.push(record.text(field)) - 1;
    const end = offsets[code] + length;
    if (end > store.length) this.store = Buffer.concat([store], 2 * end);
    for (let i = 0; i < length; i++) this.store[offsets[code] + i] = bytes[start + i];
    offsets.push(end);
    this.hashes.push(hash);
    slots[slot] = code;
    if (2 * code > slots.length) this.rehash();
    return code;
  }

  private rehash(): void {
    const slots = new Int32Array(4 * this.slots.length).fill(-1);
    this.hashes.forEach((hash, code) => {
      let slot = hash & (slots.length - 1);
      while (slots[slot] >= 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = code;
    });
    this.slots = slots;
  }
}

const NO_VALUES = new Float64Array(0);
const NO_CODES = new Int32Array(0);

/** Gathers one column as plain numbers for as long as it can, and otherwise as text. */
export class CsvColumn {
  /** `lost` means that text came after numbers, whose spelling is gone: the column must be read again as text. */
  state: 'numbers' | 'text' | 'lost' = 'numbers';
  /** The decimal marks seen, as bits. */
  marks = 0;
  private values = NO_VALUES;
  private codes = NO_CODES;
  private dictionary: CellDictionary | undefined;
  private blank = true;

  constructor(
    private readonly capacity: number,
    asText: boolean,
    /** Text keeps the spaces around it. */
    private readonly withSpaces = false,
  ) {
    if (asText) this.becomeText(0);
    else this.values = new Float64Array(capacity);
  }

  add(record: CsvRecord, field: number, row: number): void {
    if (this.withSpaces && this.dictionary && field < record.count) record.untrim(field);
    const empty = field >= record.count || record.starts[field] === record.ends[field];
    if (this.dictionary) this.codes[row] = empty ? -1 : this.dictionary.codeOf(record, field);
    else if (this.state === 'lost') return;
    else if (empty) this.values[row] = Number.NaN;
    else {
      const value = record.numbers[field];
      this.values[row] = value;
      if (Number.isNaN(value)) this.addOther(record, field, row);
      else this.marks |= record.marks[field];
      this.blank = false;
    }
  }

  /** Numbers with both a point and a comma among them need the full rules. */
  hasMixedMarks(): boolean {
    return (this.marks & SAW_POINT) !== 0 && (this.marks & SAW_COMMA) !== 0;
  }

  /** Whether the column has few distinct numbers, among which `1.1` and `1.10` may have become one. */
  mayMergeSpellings(rowCount: number, most: number): boolean {
    if (!(this.marks & SAW_SHORT && this.marks & SAW_PADDED)) return false;
    const distinct = new Set<number>();
    for (let row = 0; row < rowCount && distinct.size <= most; row++) distinct.add(this.values[row]);
    return distinct.size <= most;
  }

  finish(name: string, rowCount: number): NumberColumn | TextColumn {
    const trim = <Values extends Float64Array | Int32Array>(values: Values): Values =>
      (rowCount < 0.9 * this.capacity ? values.slice(0, rowCount) : values.subarray(0, rowCount)) as Values;
    if (!this.dictionary) return { type: 'number', name, values: trim(this.values) };
    return { type: 'text', name, codes: trim(this.codes), dictionary: this.dictionary.texts };
  }

  private addOther(record: CsvRecord, field: number, row: number): void {
    const short = record.ends[field] - record.starts[field] <= LONGEST_MISSING_WORD;
    if (short && isMissingValue(record.text(field))) return;
    this.values = NO_VALUES;
    this.state = 'lost';
    if (!this.blank) return;
    this.becomeText(row);
    this.add(record, field, row);
  }

  private becomeText(row: number): void {
    this.state = 'text';
    this.dictionary = new CellDictionary();
    this.codes = new Int32Array(this.capacity).fill(-1, 0, row);
  }
}

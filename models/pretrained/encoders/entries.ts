import { createHash } from 'node:crypto';
import { textAt, valueAt } from '../../data/columns.js';
import type { Column } from '../../data/table.js';
import { invalidInput, quote } from '../../support/errors.js';

export type Medium = 'text' | 'image';

/** The side of a search that a text is on. An encoder may have a prompt for each. */
export type Role = 'query' | 'passage';

/** A text or an image, left where the user put it so that an error can name its column and row. */
export interface Entry {
  column: Column;
  row: number;
  role?: Role;
  /** A second text, which is read together with this one. */
  pair?: Entry;
}

/** Entries that are ready to be turned into numbers. An id is a place in the list of entries. */
export interface Reading {
  /** The tokens of each entry, when its values are a row for each token. */
  lengths?: number[];
  /** The texts that were too long, and the most tokens that are kept. */
  cut?: { ids: Set<number>; limit: number };
  values(ids: number[]): Promise<Float32Array[]>;
}

export interface Reader {
  read(entries: Entry[]): Promise<Reading>;
  release?(): Promise<void>;
}

export function mediumOf(column: Column): Medium {
  return column.type === 'bytes' || column.type === 'list' ? 'image' : 'text';
}

export function checkMedium(column: Column, medium: Medium): Column {
  if (mediumOf(column) === medium) return column;
  const wanted = medium === 'text' ? 'text' : 'images';
  throw invalidInput(`column ${quote(column.name)}`, `must hold ${wanted}, got ${column.type} values`);
}

export function textOf({ column, row }: Entry): string {
  return textAt(column, row);
}

function keyOf(entry: Entry): string {
  if (mediumOf(entry.column) === 'text') return textOf(entry);
  const value = valueAt(entry.column, entry.row);
  const content = value instanceof Uint8Array ? value : JSON.stringify(value);
  return createHash('sha256').update(content).digest('base64');
}

/** Numbers the distinct entries, so that each is encoded once however many rows hold it. */
export class EntryList {
  readonly entries: Entry[] = [];
  private readonly ids = new Map<string, number>();

  /** With `byRole`, a text is another entry as a query than as a passage. */
  constructor(private readonly byRole = false) {}

  add(column: Column, rows: ArrayLike<number>, given?: Role): number[] {
    const role = this.byRole ? given : undefined;
    return Array.from(rows, (row) => {
      const key = role ? `${role} ${keyOf({ column, row })}` : keyOf({ column, row });
      const id = this.ids.get(key) ?? this.entries.push({ column, row, role }) - 1;
      this.ids.set(key, id);
      return id;
    });
  }
}

/** `ids` has one id for each cell that was read. */
export function countOddTexts(entries: Entry[], { cut }: Reading, ids: number[]): { empty: number; cut: number } {
  const isEmpty = entries.map((entry) => mediumOf(entry.column) === 'text' && textOf(entry).trim() === '');
  return { empty: ids.filter((id) => isEmpty[id]).length, cut: ids.filter((id) => cut?.ids.has(id)).length };
}

export function oddTextWarnings(entries: Entry[], reading: Reading, ids: number[]): string[] {
  const { empty, cut } = countOddTexts(entries, reading, ids);
  return [
    ...(empty ? [`${empty} of ${ids.length} texts are empty, and are read as a text with no words`] : []),
    ...(cut ? [`${cut} of ${ids.length} texts are over the limit of ${reading.cut?.limit} tokens, and are cut`] : []),
  ];
}

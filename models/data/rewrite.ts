import { Dictionary } from './columns.js';
import type { TextColumn } from './table.js';

/** Rewrites each distinct value. Values that become one share a code, and an empty one is missing. */
export function rewritten(column: TextColumn, rewrite: (text: string) => string): TextColumn {
  const dictionary = new Dictionary();
  const translation = column.dictionary.map((text) => dictionary.codeOf(rewrite(text)));
  const unchanged = dictionary.values.length === translation.length;
  const codes = unchanged ? column.codes : column.codes.map((code) => (code < 0 ? -1 : translation[code]));
  return { ...column, codes, dictionary: dictionary.values };
}

/** The column with these values missing. */
export function withoutValues(column: TextColumn, values: string[]): TextColumn {
  if (values.length === 0) return column;
  const unwanted = new Set(values);
  return rewritten(column, (text) => (unwanted.has(text.trim()) ? '' : text));
}

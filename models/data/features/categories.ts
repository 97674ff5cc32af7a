import { listChoices, quote } from '../../support/errors.js';
import { convertColumn } from '../convert.js';
import type { Column, TextColumn } from '../table.js';
import { isMissingValue, parseBoolean } from '../text/words.js';

const MOST_CATEGORIES = 1_000_000;
/** Later codes reach a model only through their target statistics, to which even one row is worth much. */
const MOST_LEARNED_CATEGORIES = 2_000;
const MOST_RARE_VALUES = 100_000;
const MOST_SHOWN = 5;

export interface CategoryEncoding {
  kind: 'category';
  /** Commonest first. Any other value gets the code after the last. */
  vocabulary: string[];
  /**
   * Hashes of the values that were too rare for the vocabulary, to tell them from new ones. Models of release 0.1 have
   * none, and match values exactly.
   */
  rare?: Int32Array;
}

/** Booleans have one spelling here, however a file wrote them. */
export function categoryColumn(column: Column): TextColumn {
  return convertColumn(column.type === 'boolean' ? { ...column, spelling: undefined } : column, 'text');
}

/** What is left of a value without its case, spaces, letter width, leading zeros, and the `.0` of a whole number. */
export function looseValue(text: string): string {
  return text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/\s+/g, '')
    .replace(/^(\d+)\.0+$/, '$1')
    .replace(/(?<![\d.,])0+(?=\d)/g, '');
}

/** FNV-1a. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash | 0;
}

export function countsOf({ codes, dictionary }: TextColumn): Int32Array {
  const counts = new Int32Array(dictionary.length);
  for (const code of codes) if (code >= 0) counts[code]++;
  return counts;
}

/** Values seen once share a code with those never seen, so that a model learns what to make of a rare one. */
export function categoryEncoding(column: TextColumn): CategoryEncoding {
  const counts = countsOf(column);
  const seen = column.dictionary
    .map((value, code) => ({ value, count: counts[code] }))
    .filter(({ count }) => count > 0);
  const fewest = counts.filter((count) => count > 1).length > MOST_LEARNED_CATEGORIES ? 1 : 2;
  const common = seen.filter(({ count }) => count >= fewest);
  common.sort((a, b) => b.count - a.count || (a.value < b.value ? -1 : 1));
  const rare = [...common.slice(MOST_CATEGORIES), ...seen.filter(({ count }) => count < fewest)];
  return {
    kind: 'category',
    vocabulary: common.slice(0, MOST_CATEGORIES).map(({ value }) => value),
    rare: Int32Array.from(rare.slice(0, MOST_RARE_VALUES), ({ value }) => hashOf(looseValue(value))).sort(),
  };
}

export function unseenWarning(name: string, values: string[]): string {
  const more = values.length > MOST_SHOWN ? ` and ${values.length - MOST_SHOWN} more` : '';
  const shown = listChoices(values.slice(0, MOST_SHOWN));
  return `column ${quote(name)} has values unseen in training, which count as unknown: ${shown}${more}`;
}

export function categoryEncoder({
  vocabulary,
  rare,
}: CategoryEncoding): (column: Column, warn?: (message: string) => void) => Float32Array[] {
  const exact = new Map(vocabulary.map((value, code) => [value, code]));
  // Built at the first value that needs them. Of two values that match loosely, the commoner wins.
  let loose: Map<string, number> | undefined;
  let rareHashes: Set<number> | undefined;
  const codeOf = (value: string, unseen: Set<string>): number => {
    const code = exact.get(value);
    if (code !== undefined || !rare) return code ?? vocabulary.length;
    loose ??= new Map(vocabulary.map((known, place) => [looseValue(known), place] as const).reverse());
    rareHashes ??= new Set(rare);
    const key = looseValue(value);
    if (!loose.has(key) && !rareHashes.has(hashOf(key))) unseen.add(value);
    return loose.get(key) ?? vocabulary.length;
  };
  return (column, warn) => {
    const { codes, dictionary } = categoryColumn(column);
    const feature = new Float32Array(codes.length);
    const unseen = new Set<string>();
    const mapped = dictionary.length < codes.length ? new Int32Array(dictionary.length).fill(-1) : undefined;
    for (let row = 0; row < codes.length; row++) {
      const code = codes[row];
      if (code < 0) feature[row] = Number.NaN;
      else if (!mapped) feature[row] = codeOf(dictionary[code], unseen);
      else {
        if (mapped[code] < 0) mapped[code] = codeOf(dictionary[code], unseen);
        feature[row] = mapped[code];
      }
    }
    if (unseen.size > 0) warn?.(unseenWarning(column.name, [...unseen]));
    return [feature];
  };
}

/** What people put in a box that is otherwise left blank. */
export function isSetMark(text: string): boolean {
  const mark = looseValue(text);
  return parseBoolean(mark) === 1 || /^(?:[1x✓✔●○]|ja|oui|s[ií]|sim|да)$/.test(mark);
}

export function flagEncoder(column: Column, warn?: (message: string) => void): Float32Array[] {
  if (column.type === 'number' || column.type === 'boolean')
    return [Float32Array.from(column.values, (value) => (value ? 1 : 0))];
  const { codes, dictionary } = convertColumn(column, 'text');
  const set = dictionary.map(isSetMark);
  const isUnset = (mark: string): boolean =>
    isMissingValue(mark) || parseBoolean(mark) === 0 || /^(?:0|nein|non|não|нет)$/.test(mark);
  const unseen = dictionary.filter((text, code) => !set[code] && !isUnset(looseValue(text)));
  if (unseen.length > 0) warn?.(unseenWarning(column.name, unseen));
  return [Float32Array.from(codes, (code) => (set[code] ? 1 : 0))];
}

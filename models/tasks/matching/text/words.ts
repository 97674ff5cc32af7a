import { type Entry, textOf } from '../../../pretrained/encoders/entries.js';

export const MOST_WORDS = 256;
const LONGEST_WORD = 40;
const MOST_RATED_WORDS = 50_000;
/** In scripts that have no spaces, each character stands for a word. */
const UNSPACED = '\\p{Script=Han}\\p{Script=Hiragana}\\p{Script=Katakana}\\p{Script=Thai}';
const WORD = new RegExp(
  `[${UNSPACED}\\p{Extended_Pictographic}]|(?:(?![${UNSPACED}])[\\p{L}\\p{M}\\p{N}]){1,${LONGEST_WORD}}`,
  'gu',
);

/** The first words in lower case, and whether there were more. A text with none has the one word "". */
export function wordsOf(entry: Entry): { words: string[]; cut: boolean } {
  const whole = textOf(entry);
  const text = whole.slice(0, MOST_WORDS * LONGEST_WORD);
  const words = text.normalize('NFKC').toLowerCase().match(WORD) ?? [''];
  return { words: words.slice(0, MOST_WORDS), cut: words.length > MOST_WORDS || text.length < whole.length };
}

/** In how many of the texts each key occurs, commonest first. Keys of one text alone are left out. */
export function countTexts(texts: Iterable<string[]>, most: number): [string, number][] {
  const counts = new Map<string, number>();
  for (const keys of texts) for (const key of new Set(keys)) counts.set(key, (counts.get(key) ?? 0) + 1);
  const shared = [...counts].filter(([, count]) => count > 1);
  return shared.sort((a, b) => b[1] - a[1]).slice(0, most);
}

/** Inverse document frequency, from near 0 for a word of every text to 1 for a new word. */
export interface Rarity {
  words: string[];
  values: Float32Array;
}

export function fitRarity(texts: string[][]): Rarity {
  const counts = countTexts(texts, MOST_RATED_WORDS);
  const values = Float32Array.from(counts, ([, count]) => 1 - Math.log(count) / Math.log(2 * texts.length));
  return { words: counts.map(([word]) => word), values };
}

export function rarityLookup({ words, values }: Rarity): (word: string) => number {
  const known = new Map(words.map((word, i) => [word, values[i]]));
  return (word) => known.get(word) ?? 1;
}

/** The runs of three characters, with the word's ends marked. */
export function trigramsOf(word: string): string[] {
  const marked = `<${word}>`;
  return Array.from({ length: Math.max(1, word.length) }, (_, i) => marked.slice(i, i + 3));
}

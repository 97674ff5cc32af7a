import { spreadRows } from '../../math/indices.js';
import { columnLength, textColumn, type Value, valueAt } from '../columns.js';
import { convertColumn } from '../convert.js';
import type { Column, TextColumn } from '../table.js';

/** Before the n-grams come the counts of characters, words, digits and capitals. */
export const TEXT_STATISTICS = 4;
const LONGEST_TEXT = 5_000;
const SAMPLED_ROWS = 20_000;
const FEWEST_ROWS = 3;
/** Scripts that are written without spaces give a word for each character. */
const WORD = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Thai}]|[\p{L}\p{N}\p{M}]+/gu;

export function wordsOf(text: string): string[] {
  return text.slice(0, LONGEST_TEXT).normalize('NFKC').toLowerCase().match(WORD) ?? [];
}

function ngramsOf(words: string[]): string[] {
  return [...words, ...words.slice(1).map((word, i) => `${words[i]} ${word}`)];
}

/** The words and pairs of words that the most rows hold. Pairs count half, since they mostly repeat their words. */
export function commonNgrams({ codes, dictionary }: TextColumn, most: number): string[] {
  const rows = new Map<string, number>();
  for (const row of spreadRows(codes.length, SAMPLED_ROWS)) {
    if (codes[row] < 0) continue;
    for (const ngram of new Set(ngramsOf(wordsOf(dictionary[codes[row]])))) rows.set(ngram, (rows.get(ngram) ?? 0) + 1);
  }
  return [...rows]
    .filter(([, count]) => count >= FEWEST_ROWS)
    .map(([ngram, count]) => ({ ngram, rank: ngram.includes(' ') ? count / 2 : count }))
    .sort((a, b) => b.rank - a.rank)
    .slice(0, most)
    .map(({ ngram }) => ngram);
}

/** A list of tags is the text of them all. */
export function asText(column: Column): TextColumn {
  if (column.type !== 'list') return convertColumn(column, 'text');
  const joined = (_: unknown, row: number): string => (valueAt(column, row) as Value[]).join(', ');
  return textColumn(column.name, Array.from({ length: columnLength(column) }, joined));
}

export function ngramEncoder(ngrams: string[]): (column: Column) => Float32Array[] {
  const places = new Map(ngrams.map((ngram, i) => [ngram, TEXT_STATISTICS + i]));
  return (column) => {
    const { codes, dictionary } = asText(column);
    const features = Array.from({ length: TEXT_STATISTICS + ngrams.length }, () => new Float32Array(codes.length));
    for (let row = 0; row < codes.length; row++) {
      const text = codes[row] < 0 ? '' : dictionary[codes[row]].slice(0, LONGEST_TEXT);
      const words = wordsOf(text);
      const counts = [
        text.length,
        words.length,
        text.match(/\p{N}/gu)?.length ?? 0,
        text.match(/\p{Lu}/gu)?.length ?? 0,
      ];
      for (const [i, count] of counts.entries()) features[i][row] = Math.log1p(count);
      for (const ngram of ngramsOf(words)) {
        const place = places.get(ngram);
        if (place !== undefined) features[place][row] = 1;
      }
    }
    return features;
  };
}

// TF-IDF with logarithmic counts, of words and their pairs, and of the runs of characters within words.
import { textAt } from '../../../data/columns.js';
import { wordsOf } from '../../../data/features/ngrams.js';
import type { TextColumn } from '../../../data/table.js';
import { spreadRows } from '../../../math/indices.js';
import type { SparseRows } from '../scaling.js';

export interface Vocabulary {
  unit: 'words' | 'characters';
  terms: string[];
  idf: Float32Array;
}

const RUN = { shortest: 2, longest: 5 };
/** Spelling matters in short texts. In long ones it adds much work, and little that the words do not say. */
const SPELLED_WORDS = 60;
const SAMPLED_ROWS = 30_000;
/** Counting takes no new terms beyond these. One that is common has come up by then. */
const MOST_COUNTED = 1_000_000;
/** In a longer table, a term of only one row is unlikely to come up again. */
const FEW_ROWS = 500;

function runsOf(word: string): string[] {
  const padded = ` ${word} `;
  const runs: string[] = [];
  for (let length = RUN.shortest; length <= RUN.longest; length++)
    for (let at = 0; at + length <= padded.length; at++) runs.push(padded.slice(at, at + length));
  return runs;
}

/** Gives the ids of a text's terms, with repeats. `idOf` gives -1 for a term to leave out. */
function termReader(unit: Vocabulary['unit'], idOf: (term: string) => number): (text: string) => number[] {
  const spelled = new Map<string, number[]>();
  return (text) => {
    const words = wordsOf(text);
    const ids: number[] = [];
    if (unit === 'words') {
      for (const [i, word] of words.entries()) ids.push(idOf(word), i > 0 ? idOf(`${words[i - 1]} ${word}`) : -1);
      return ids;
    }
    for (const word of words.slice(0, SPELLED_WORDS)) {
      const own = spelled.get(word) ?? runsOf(word).map(idOf);
      spelled.set(word, own);
      for (const id of own) ids.push(id);
    }
    return ids;
  };
}

/** Keeps the `most` terms that the most rows hold. */
export function fitVocabulary(column: TextColumn, unit: Vocabulary['unit'], most: number): Vocabulary {
  const ids = new Map<string, number>();
  const counts: number[] = [];
  const lastRows: number[] = [];
  const read = termReader(unit, (term) => {
    const known = ids.get(term);
    if (known !== undefined || ids.size >= MOST_COUNTED) return known ?? -1;
    ids.set(term, counts.length);
    lastRows.push(-1);
    return counts.push(0) - 1;
  });
  const rows = spreadRows(column.codes.length, SAMPLED_ROWS);
  for (const row of rows) {
    for (const id of read(textAt(column, row))) {
      if (id < 0 || lastRows[id] === row) continue;
      lastRows[id] = row;
      counts[id]++;
    }
  }
  const kept = [...ids]
    .filter(([, id]) => counts[id] > 1 || rows.length < FEW_ROWS)
    .sort((a, b) => counts[b[1]] - counts[a[1]])
    .slice(0, most);
  const idf = Float32Array.from(kept, ([, id]) => 1 + Math.log((1 + rows.length) / (1 + counts[id])));
  return { unit, terms: kept.map(([term]) => term), idf };
}

/** Each row has unit length, unless it has no known term. */
export function tfidfEncoder({ unit, terms, idf }: Vocabulary): (column: TextColumn) => SparseRows {
  const ids = new Map(terms.map((term, id) => [term, id]));
  const counts = new Int32Array(terms.length);
  return (column) => {
    const read = termReader(unit, (term) => ids.get(term) ?? -1);
    const starts = new Int32Array(column.codes.length + 1);
    const [columns, values]: number[][] = [[], []];
    for (let row = 0; row < column.codes.length; row++) {
      for (const id of read(textAt(column, row))) if (id >= 0 && counts[id]++ === 0) columns.push(id);
      let squares = 0;
      for (let at = starts[row]; at < columns.length; at++) {
        values.push((1 + Math.log(counts[columns[at]])) * idf[columns[at]]);
        squares += values[at] ** 2;
        counts[columns[at]] = 0;
      }
      for (let at = starts[row]; at < columns.length; at++) values[at] /= Math.sqrt(squares);
      starts[row + 1] = columns.length;
    }
    return { width: terms.length, starts, columns: Int32Array.from(columns), values: Float32Array.from(values) };
  };
}

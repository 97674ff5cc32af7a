// Which columns hold free text, and whether it is English.
import { textAt } from '../../../data/columns.js';
import { chooseEncodings } from '../../../data/features/choose.js';
import { wordsOf } from '../../../data/features/ngrams.js';
import { takeColumn } from '../../../data/rows.js';
import type { Column, TextColumn } from '../../../data/table.js';
import { spreadRows } from '../../../math/indices.js';

const SAMPLED_ROWS = 500;
/** Titles, names and addresses have fewer words, on average, and do as well as categories and n-grams. */
const PROSE_WORDS = 5;
/** With more of its texts in other languages, a column loses more to an English encoder than to a multilingual one. */
const FOREIGN_SHARE = 0.1;
const ENGLISH = new Set('the and of to is it that for with my you this was not have are be on i'.split(' '));
/** The commonest words of languages in Latin letters, less those that English has too. */
const FOREIGN = new Set(
  [
    'der das und ist nicht ich ein eine mit zu von le les et est une je pas des du pour que el los las es por una para',
    'mi de la en il che di non della sono um uma não com meu het een niet ik och att det är og ikke jeg nie się jest',
    'ja ei bir ve bu yang dan tidak saya ini na ya wa ang ng sa',
  ].flatMap((line) => line.split(' ')),
);

function sampleOf(column: TextColumn): string[] {
  const present = column.codes.filter((code) => code >= 0);
  return Array.from(spreadRows(present.length, SAMPLED_ROWS), (i) => column.dictionary[present[i]]);
}

/** Whether models read it by its words, and not only as a category or not at all. */
export function isFreeText(column: Column, categorical: string[] = []): column is TextColumn {
  if (column.type !== 'text') return false;
  const sample = takeColumn(column, spreadRows(column.codes.length, 4 * SAMPLED_ROWS));
  const options = { categorical: categorical.includes(column.name), mostNgrams: 0, keepIds: false };
  const choice = chooseEncodings(sample, options);
  return Array.isArray(choice) && choice[0].kind === 'text';
}

/** Whether it holds sentences. The parts of a path or a code are not words. */
export function isProse(column: Column, categorical?: string[]): column is TextColumn {
  if (column.type !== 'text') return false;
  const sample = sampleOf(column);
  const countOf = (text: string): number => {
    const words = wordsOf(text).filter((word) => /^[\p{L}\p{M}]+$/u.test(word));
    // Where a word is one character, two of them say about as much as an English word.
    return Math.max(Math.min(words.length, text.split(/\s+/).length), words.filter(isUnspaced).length / 2);
  };
  const words = sample.reduce((sum, text) => sum + countOf(text), 0);
  return words > 0 && words >= PROSE_WORDS * sample.length && isFreeText(column, categorical);
}

const isUnspaced = (word: string): boolean => word.length === 1 && word > '\u0e00';

function isForeign(text: string): boolean {
  const words = wordsOf(text);
  const foreign = words.filter((word) => FOREIGN.has(word) || /[^ -~]/.test(word)).length;
  // A loan word or a name does not make a text foreign.
  return foreign > words.filter((word) => ENGLISH.has(word)).length && foreign > words.length / 10;
}

export function isEnglish(column: TextColumn): boolean {
  const sample = sampleOf(column);
  return sample.filter(isForeign).length <= FOREIGN_SHARE * sample.length;
}

/** Over all rows, with each text cut to `most` characters. */
export function meanLength(column: TextColumn, most: number): number {
  const rows = spreadRows(column.codes.length, 4 * SAMPLED_ROWS);
  return rows.reduce((sum, row) => sum + Math.min(most, textAt(column, row).length), 0) / rows.length;
}

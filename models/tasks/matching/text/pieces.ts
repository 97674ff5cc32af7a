// A word is read as itself and some of its character n-grams, so that new and misspelled words resemble known ones.
import type { Reader } from '../../../pretrained/encoders/entries.js';
import { deriveSeed } from '../../../support/random.js';
import { countTexts, MOST_WORDS, type Rarity, rarityLookup, trigramsOf, wordsOf } from './words.js';

const TRIGRAMS = 4;
/** The word, three beginnings, an ending, and the trigrams. */
export const PIECES = 5 + TRIGRAMS;
/** Pieces outside the vocabulary share these rows, so that two texts still agree on a name that neither was seen in. */
const BUCKETS = 512;
const MOST_PIECES = 20_000;

export interface PieceVocabulary {
  pieces: string[];
  rarity: Rarity;
}

const hashOf = (piece: string): number => deriveSeed(0, piece);

function piecesOf(word: string): string[] {
  const marked = `<${word}>`;
  // Taking the trigrams with the lowest hashes makes words that are alike keep the same ones.
  const trigrams = trigramsOf(word).sort((a, b) => hashOf(a) - hashOf(b));
  const kept = Array.from({ length: TRIGRAMS }, (_, i) => trigrams[i % trigrams.length]);
  return [marked, marked.slice(0, 4), marked.slice(0, 5), marked.slice(0, 6), marked.slice(-4), ...kept];
}

function remembering<Value>(compute: (word: string) => Value): (word: string) => Value {
  const known = new Map<string, Value>();
  return (word) => {
    const value = known.get(word) ?? compute(word);
    known.set(word, value);
    return value;
  };
}

export function fitPieces(texts: string[][]): string[] {
  const split = remembering(piecesOf);
  const byText = texts.map((words) => words.flatMap(split));
  return countTexts(byText, MOST_PIECES).map(([piece]) => piece);
}

export function tableRows({ pieces }: PieceVocabulary): number {
  return pieces.length + BUCKETS;
}

/** Gives a row for each word: the ids of its pieces, and then its rarity. */
export function pieceReader({ pieces, rarity }: PieceVocabulary): Reader {
  const ids = new Map(pieces.map((piece, id) => [piece, id]));
  const idOf = (piece: string): number => ids.get(piece) ?? pieces.length + (hashOf(piece) % BUCKETS);
  const rarityOf = rarityLookup(rarity);
  return {
    async read(entries) {
      const texts = entries.map(wordsOf);
      const rowOf = remembering((word) => [...piecesOf(word).map(idOf), rarityOf(word)]);
      return {
        lengths: texts.map(({ words }) => words.length),
        cut: { ids: new Set([...texts.keys()].filter((id) => texts[id].cut)), limit: MOST_WORDS },
        values: async (wanted) => wanted.map((id) => Float32Array.from(texts[id].words.flatMap(rowOf))),
      };
    },
  };
}

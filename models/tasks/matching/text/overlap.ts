// How much two texts share on the surface. A small network is slow to learn these counts from few pairs.
import type { Entry } from '../../../pretrained/encoders/entries.js';
import { trigramsOf, wordsOf } from './words.js';

const STEM_LENGTH = 4;
const MOST_PROFILES = 20_000;
export const OVERLAP_FEATURES = 32;

type Bag = Map<string, number>;

interface Profile {
  stems: string[];
  bags: Bag[];
}

function profileOf(entry: Entry, rarityOf: (word: string) => number): Profile {
  const { words } = wordsOf(entry);
  const stems = words.map((word) => word.slice(0, STEM_LENGTH));
  const plain = (keys: string[]): Bag => new Map(keys.map((key) => [key, 1]));
  const byRarity = (keys: string[]): Bag => new Map(keys.map((key, i) => [key, (2 * rarityOf(words[i])) ** 2]));
  const runs = stems.map((stem, i) => `${stems[i - 1] ?? ''} ${stem}`);
  const numbers = words.filter((word) => /\d/.test(word));
  return {
    stems,
    bags: [plain(words), byRarity(stems), plain(runs), plain(words.flatMap(trigramsOf)), plain(numbers)],
  };
}

/** The share of each bag that the other holds too, their Jaccard index, and how much each has alone. */
function compareBags(first: Bag, second: Bag): number[] {
  let [shared, firstTotal, secondTotal] = [0, 0, 0];
  for (const [key, weight] of first) {
    firstTotal += weight;
    shared += Math.min(weight, second.get(key) ?? 0);
  }
  for (const weight of second.values()) secondTotal += weight;
  const shares = [firstTotal, secondTotal, firstTotal + secondTotal - shared].map((total) => {
    return total > 0 ? (4 * shared) / total - 2 : 0;
  });
  return [...shares, ...[firstTotal, secondTotal].map((total) => (total > 0 ? Math.log1p(total - shared) - 1 : 0))];
}

function longestCommonSubsequence(first: string[], second: string[]): number {
  const best = new Int32Array(second.length + 1);
  for (const word of first) {
    for (let j = 1, diagonal = 0; j <= second.length; j++) {
      const above = best[j];
      best[j] = word === second[j - 1] ? diagonal + 1 : Math.max(above, best[j - 1]);
      diagonal = above;
    }
  }
  return best[second.length];
}

function compareOrder(first: string[], second: string[]): number[] {
  const inOrder = longestCommonSubsequence(first, second);
  const inAnyOrder = longestCommonSubsequence(first.toSorted(), second.toSorted());
  const ratio = Math.log(first.length / second.length);
  return [
    ...[first, second].map(({ length }) => (4 * inOrder) / length - 2),
    Math.log1p(inAnyOrder - inOrder),
    (4 * (inAnyOrder - inOrder)) / Math.max(1, inAnyOrder),
    2 * ratio,
    2 * Math.abs(ratio),
    Math.log(first.length + second.length) - 3,
  ];
}

export type Overlap = (query: number, response: number) => number[];

/** The features of two entries, by their ids. Each is of the order of 1. */
export function overlapOf(entries: Entry[], rarityOf: (word: string) => number): Overlap {
  const profiles = new Map<number, Profile>();
  const profile = (id: number): Profile => {
    const found = profiles.get(id) ?? profileOf(entries[id], rarityOf);
    if (profiles.size < MOST_PROFILES) profiles.set(id, found);
    return found;
  };
  return (query, response) => {
    const [first, second] = [profile(query), profile(response)];
    const shared = first.bags.flatMap((bag, i) => compareBags(bag, second.bags[i]));
    return [...shared, ...compareOrder(first.stems, second.stems)];
  };
}

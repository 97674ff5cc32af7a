// From version 3.1, a model trained on a data frame keeps its categories: numbers, or UTF-8 cut at `offsets`.
// From pandas, 3.2 counts the offsets in characters and keeps only that many bytes, so each accent cuts the end short.
import { isAscii, isUtf8 } from 'node:buffer';
import type { ImportedFeature } from './model.js';

type Names = (string | null)[];

function byBytes(bytes: Buffer, offsets: number[]): Names | undefined {
  const parts = offsets.slice(1).map((end, i) => bytes.subarray(offsets[i], end));
  return parts.every((part) => isUtf8(part)) ? parts.map(String) : undefined;
}

/** A name that was cut is lost, except that the start of the very last still tells it from the others. */
function byCharacters(bytes: Buffer, offsets: number[]): Names {
  const characters = [...String(bytes).replace(/\ufffd+$/, '')];
  return offsets.slice(1).map((end, i) => {
    const name = characters.slice(offsets[i], end).join('');
    return end <= characters.length || (i === offsets.length - 2 && name) ? name : null;
  });
}

function isSorted(names: Names): boolean {
  const whole = names.slice(0, -1).filter((name) => name !== null);
  return whole.every((name, i) => i === 0 || whole[i - 1] < name);
}

/** Keeps the names on which every possible reading agrees. A sorted reading, as pandas makes them, rules out others. */
export function readCategories(column?: {
  offsets?: number[];
  values: number[];
}): Pick<ImportedFeature, 'categories' | 'lastIsCut'> {
  if (!column?.offsets) return { categories: column?.values.length ? column.values : undefined };
  const { offsets, values } = column;
  if (offsets.length < 2) return {};
  const bytes = Buffer.from(values);
  if (isAscii(bytes)) return { categories: byBytes(bytes, offsets) };
  const possible = [byCharacters(bytes, offsets), byBytes(bytes, offsets)].filter((names) => names !== undefined);
  const [first, ...others] = possible.some(isSorted) ? possible.filter(isSorted) : possible;
  return {
    categories: first.map((name, i) => (others.every((names) => names[i] === name) ? name : null)),
    lastIsCut: first === possible[0],
  };
}

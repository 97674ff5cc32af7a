// A pretrained encoder on one column of a table.

import { Budget, type Timed } from '../../../core/budget.js';
import type { Routine, Runtime } from '../../../core/context.js';
import { isMissing, textAt, textColumn } from '../../../data/columns.js';
import type { Column } from '../../../data/table.js';
import { indices } from '../../../math/indices.js';
import { chunksOf } from '../../../pretrained/encoders/batches.js';
import type { StoredEncoder } from '../../../pretrained/encoders/encoder.js';
import { EntryList, type Reader } from '../../../pretrained/encoders/entries.js';
import { openEncoder } from '../../../pretrained/encoders/readers.js';
import type { ColumnEncoder } from '../definition.js';

/** Cells between two looks at the clock. Texts are batched by length, which takes many. */
const CHUNK = { text: 512, image: 8 };

export function cutTexts(column: Column, characters?: number): Column {
  if (column.type === 'bytes' || characters === undefined) return column;
  const rows = indices(column.type === 'text' ? column.codes.length : 0);
  const cut = (row: number): string | null => textAt(column, row).slice(0, characters).trim() || null;
  return textColumn(column.name, Array.from(rows, cut));
}

/** One row for each distinct content, and for every row its place among those, or -1 if it is missing. */
export function distinctCells(column: Column, rowCount: number): { rows: number[]; places: Int32Array } {
  const present = indices(rowCount).filter((row) => !isMissing(column, row));
  const list = new EntryList();
  const places = new Int32Array(rowCount).fill(-1);
  for (const [i, place] of list.add(column, present).entries()) places[present[i]] = place;
  return { rows: list.entries.map(({ row }) => row), places };
}

/** The pace is judged once it has been kept this long, after a first chunk that warms the caches. */
const PACE_SECONDS = 2;

/** Stops short of the last row as soon as it is plain that time will run out first. */
export async function embedCells(
  reader: Reader,
  column: Column,
  rows: number[],
  time: Timed = { deadline: Infinity },
): Promise<Float32Array[]> {
  const vectors: Float32Array[] = [];
  let pace: { since: Budget; done: number } | undefined;
  for (const chunk of chunksOf(rows, column.type === 'bytes' ? CHUNK.image : CHUNK.text)) {
    if (new Budget(time).over) break;
    if (pace && pace.since.secondsUsed > PACE_SECONDS) {
      const needed = (pace.since.secondsUsed * (rows.length - vectors.length)) / (vectors.length - pace.done);
      if (needed > pace.since.secondsLeft) break;
    }
    const reading = await reader.read(chunk.map((row) => ({ column, row })));
    vectors.push(...(await reading.values([...chunk.keys()])));
    pace ??= { since: new Budget(time), done: vectors.length };
  }
  return vectors;
}

export function spreadVectors(vectors: Float32Array[], places: Int32Array, width: number): Float32Array {
  const values = new Float32Array(places.length * width);
  for (const [row, place] of places.entries()) if (place >= 0) values.set(vectors[place], row * width);
  return values;
}

export async function withReader<Result>(
  encoder: StoredEncoder,
  runtime: Runtime,
  use: (reader: Reader) => Promise<Result>,
): Promise<Result> {
  const reader = await openEncoder(encoder, runtime);
  try {
    return await use(reader);
  } finally {
    await reader.release?.();
  }
}

interface EmbeddingInput {
  encoder: StoredEncoder;
  column: Column;
  rows: number[];
}

export interface EmbeddedCells {
  /** The vectors end to end, unless time ran out. */
  values?: Float32Array;
  /** If it did: what all rows would have taken. */
  neededSeconds?: number;
}

export const embeddingRoutine: Routine<EmbeddingInput, EmbeddedCells> = {
  name: 'tabular-embedding',
  run: ({ encoder, column, rows }, context) =>
    withReader(encoder, context.runtime, async (reader): Promise<EmbeddedCells> => {
      const time = new Budget(context);
      const vectors = await embedCells(reader, column, rows, context);
      if (vectors.length === rows.length)
        return { values: spreadVectors(vectors, indices(rows.length), encoder.width) };
      return { neededSeconds: (time.secondsUsed * rows.length) / Math.max(1, vectors.length) };
    }),
};

export function totalSeconds(encoders: ColumnEncoder[] | undefined, key: 'rowSeconds' | 'batchSeconds'): number {
  return (encoders ?? []).reduce((sum, own) => sum + own[key], 0);
}

// The rows of a margin model: blocks of about unit length for text or embeddings, then the table's other columns.
import { featureEncoder, fitPipeline, type Pipeline } from '../../../data/features/pipeline.js';
import type { Table } from '../../../data/table.js';
import { indices } from '../../../math/indices.js';
import { FitserveError } from '../../../support/errors.js';
import { fitScaling, type Scaling, type SparseRows, sparseRows } from '../scaling.js';

export interface PlainColumns {
  pipeline: Pipeline;
  scaling: Scaling;
}

const MOST_CATEGORIES = 1_000;
const KNOTS = 4;

/** The columns that are not in `taken`, less those of free text. Undefined when there is none. */
export function fitPlainColumns(table: Table, taken: string[], categorical?: string[]): PlainColumns | undefined {
  const columns = table.columns.filter(({ name }) => !taken.includes(name));
  let whole: Pipeline;
  try {
    whole = fitPipeline({ ...table, columns }, categorical).pipeline;
  } catch (error) {
    if (error instanceof FitserveError) return undefined;
    throw error;
  }
  const pipeline = { ...whole, encodings: whole.encodings.map((own) => own.filter(({ kind }) => kind !== 'text')) };
  const features = featureEncoder(pipeline)(table);
  return { pipeline, scaling: fitScaling(features, { mostCategories: MOST_CATEGORIES, squash: true, knots: KNOTS }) };
}

function joinBlocks(blocks: SparseRows[], rowCount: number): SparseRows {
  const size = blocks.reduce((sum, { starts }) => sum + starts[rowCount], 0);
  const [starts, columns, values] = [new Int32Array(rowCount + 1), new Int32Array(size), new Float32Array(size)];
  for (let row = 0, end = 0; row < rowCount; row++) {
    let first = 0;
    for (const block of blocks) {
      for (let at = block.starts[row]; at < block.starts[row + 1]; at++, end++) {
        columns[end] = first + block.columns[at];
        values[end] = block.values[at];
      }
      first += block.width;
    }
    starts[row + 1] = end;
  }
  return { width: blocks.reduce((sum, { width }) => sum + width, 0), starts, columns, values };
}

export function denseBlock(width: number, values: Float32Array): SparseRows {
  const starts = indices(values.length / width + 1).map((row) => row * width);
  const columns = new Int32Array(values.length);
  for (let at = 0; at < columns.length; at++) columns[at] = at % width;
  return { width, starts, columns, values };
}

/** Gives `blocks` with the plain columns and a constant beside them. */
export function rowJoiner(plain?: PlainColumns): (blocks: SparseRows[], table: Table) => SparseRows {
  const encode = plain && featureEncoder(plain.pipeline);
  return (blocks, table) => {
    const all = [...blocks, denseBlock(1, new Float32Array(table.rowCount).fill(1))];
    if (plain && encode) {
      const rows = sparseRows(plain.scaling, encode(table));
      const length = Math.sqrt(plain.scaling.scales.length);
      all.push({ ...rows, values: rows.values.map((value) => value / length) });
    }
    return joinBlocks(all, table.rowCount);
  };
}

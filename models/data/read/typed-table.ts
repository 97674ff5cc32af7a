import { checkLimit } from '../../support/limits.js';
import { listColumn, valueAt } from '../columns.js';
import { holdsTimes } from '../convert.js';
import { listLengths } from '../rows.js';
import type { Column, ListColumn, Table } from '../table.js';
import { asAsked, interpretColumns, withNames } from './interpret.js';
import type { Reading } from './options.js';
import type { Sink } from './sinks.js';

const SHAPE_SUFFIX = '._np_shape';

/** Each row as a matrix, or undefined when the shapes are not those of matrices with these values. */
function folded(flat: ListColumn, shapes: Column): ListColumn | undefined {
  const heights: number[] = [];
  const widths: number[] = [];
  for (const [row, size] of listLengths(flat).entries()) {
    const shape = valueAt(shapes, row);
    if (!Array.isArray(shape) || shape.length !== 2 || !shape.every(Number.isInteger)) return undefined;
    const [height, width] = shape as number[];
    if (height < 0 || height * width !== size) return undefined;
    heights.push(size === 0 ? 0 : height);
    for (let line = 0; line < heights[row]; line++) widths.push(width);
  }
  return listColumn(flat.name, listColumn(flat.name, flat.items, widths), heights);
}

/** GluonTS flattens each matrix, and keeps its shape in a column beside it. */
function foldMatrices(columns: Column[]): Column[] {
  const byName = new Map(columns.map((column) => [column.name, column]));
  const used = new Set<Column>();
  const whole = columns.map((column) => {
    const shapes = byName.get(column.name + SHAPE_SUFFIX);
    const matrices = shapes && column.type === 'list' && folded(column, shapes);
    if (!matrices) return column;
    used.add(shapes);
    return matrices;
  });
  return whole.filter((column) => !used.has(column));
}

/**
 * The table of a Parquet or Arrow file. Its own types stand, except where the options fix others, and for text that
 * nobody gave a type: dates, and every column of a file that holds nothing else.
 */
export function typedTable(fields: [string, Sink][], rowCount: number, reading: Reading): Table {
  const found = fields.flatMap(([name, sink]) => sink.finish(name));
  checkLimit('max-columns', found.length, 'columns of the file');
  const columns = withNames(foldMatrices(found), reading);
  const texts = columns.filter(({ type }) => type === 'text');
  const untyped = texts.length === columns.length ? texts : texts.filter(holdsTimes);
  const read = new Map(interpretColumns(untyped, reading, {}).map((column) => [column.name, column]));
  return { rowCount, columns: columns.map((column) => read.get(column.name) ?? asAsked(column, reading, reading)) };
}

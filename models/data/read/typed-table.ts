import { invalidInput, quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { listColumn, valueAt } from '../columns.js';
import { holdsTimes } from '../convert.js';
import { listLengths } from '../rows.js';
import type { Column, ListColumn, Table } from '../table.js';
import { unitConverter } from '../text/units.js';
import { retyped } from './given-table.js';
import { withNames } from './names.js';
import { noteColumn, type Reading, ruleFor } from './options.js';
import { type Sink, scalarSink } from './sinks.js';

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

/** The table of a Parquet or Arrow file. Dates in text are read, and so is every column of a file of text alone. */
export function typedTable(fields: [string, Sink][], rowCount: number, reading: Reading): Table {
  const found = fields.flatMap(([name, sink]) => sink.finish(name));
  checkLimit('max-columns', found.length, 'columns of the file');
  const columns = withNames(foldMatrices(found), reading);
  const allText = columns.every(({ type }) => type === 'text');
  return { rowCount, columns: retyped(columns, reading, (column) => allText || holdsTimes(column)) };
}

/** Durations are seconds, whatever the file counts in. Release 0.1 took the count itself, and so do its models. */
export function durationSink(name: string, capacity: number, ticksPerSecond: number, reading: Reading): Sink {
  const { legacy, unit = 's' } = ruleFor(reading, name);
  const convert = unitConverter('s', unit);
  if (!convert)
    throw invalidInput(`column ${quote(name)}`, `holds durations, and the model was trained on ${quote(unit)}`);
  if (!legacy) noteColumn(reading, name, { unit });
  const read = (ticks: bigint): number => (legacy ? Number(ticks) : convert(Number(ticks) / ticksPerSecond));
  return scalarSink({ type: 'number' }, capacity, read);
}

// How columns become the values of a clamped tier: centred, scaled, and NaN where they are missing.
import { columnLength, findColumn, isMissing } from '../../data/columns.js';
import { cellError, convertColumn } from '../../data/convert.js';
import { decodeImages, type ImageShape, isImageColumn, naturalShape, shrinkShape } from '../../data/images/index.js';
import type { Column, ColumnSchema, ListColumn, Table } from '../../data/table.js';
import { invalidInput, placeOfCell, quote } from '../../support/errors.js';
import { checkLimit, limitOf } from '../../support/limits.js';

const LONGEST_SIDE = 64;

export interface Field {
  column: ColumnSchema;
  /** Its values in the tier. */
  width: number;
  /** Set for a category, which has an indicator for each. */
  categories?: string[];
  image?: ImageShape;
}

export interface Clamp {
  fields: Field[];
  /** For each value of the tier. */
  centres: Float64Array;
  scales: Float64Array;
}

async function fieldOf(column: Column, categorical: boolean): Promise<Field> {
  const schema = { name: column.name, type: column.type };
  if (isImageColumn(column)) {
    const image = shrinkShape(await naturalShape(column), LONGEST_SIDE);
    return { column: schema, image, width: image[0] * image[1] * image[2] };
  }
  if (column.type === 'list') {
    const first = column.offsets.findIndex((offset) => offset > 0);
    return { column: schema, width: first < 0 ? 0 : column.offsets[first] };
  }
  if (column.type !== 'text' && !categorical) return { column: schema, width: 1 };
  const { codes, dictionary } = convertColumn(column, 'text');
  const categories = [...new Set(codes)].flatMap((code) => dictionary[code] ?? []).sort();
  checkLimit('max-classes', categories.length, `categories of column ${quote(column.name)}`);
  return { column: schema, categories, width: categories.length };
}

/** Whether a column can be part of a tier without being named: ids, free text, times and other files cannot. */
export function isUsable(column: Column): boolean {
  if (column.type === 'text') {
    return new Set(column.codes).size <= Math.min(limitOf('max-classes'), Math.max(2, column.codes.length / 2));
  }
  if (column.type === 'list') return isImageColumn(column) || column.items.type === 'number';
  return column.type === 'bytes' ? isImageColumn(column) : column.type !== 'time';
}

export function vectorValues(column: ListColumn, width: number): Float64Array {
  const { values } = convertColumn(column.items, 'number');
  const result = new Float64Array(columnLength(column) * width).fill(Number.NaN);
  for (let row = 0; row < columnLength(column); row++) {
    const own = values.subarray(column.offsets[row], column.offsets[row + 1]);
    if (own.length !== width && own.length > 0) throw cellError(column, row, `has ${own.length} values, not ${width}`);
    result.set(own, row * width);
  }
  return result;
}

/** Row after row, in the data's own units. An unseen category counts as missing. */
async function rawValues(
  { column: schema, width, categories, image }: Field,
  table: Table,
): Promise<ArrayLike<number>> {
  const given = findColumn(table, schema.name);
  if (image) {
    const { pixels, missing } = await decodeImages(given, image);
    if (!missing.includes(1)) return pixels;
    return Float32Array.from(pixels, (value, at) => (missing[Math.floor(at / width)] ? Number.NaN : value));
  }
  const column = convertColumn(given, schema.type);
  if (column.type === 'list') return vectorValues(column, width);
  if (!categories) return convertColumn(column, 'number').values;
  const { codes, dictionary } = convertColumn(column, 'text');
  const positions = new Map(categories.map((category, index) => [category, index]));
  const values = new Float32Array(table.rowCount * width);
  for (let row = 0; row < table.rowCount; row++) {
    const position = isMissing(column, row) ? undefined : positions.get(dictionary[codes[row]]);
    if (position === undefined) values.fill(Number.NaN, row * width, (row + 1) * width);
    else values[row * width + position] = 1;
  }
  return values;
}

async function joinFields(
  fields: Field[],
  table: Table,
  toUnits: (value: number, at: number) => number,
): Promise<Float32Array> {
  const size = fields.reduce((sum, { width }) => sum + width, 0);
  checkLimit('max-decompressed-bytes', 4 * size * table.rowCount, 'bytes of the values of a tier');
  const joined = new Float32Array(table.rowCount * size);
  let offset = 0;
  for (const field of fields) {
    const values = await rawValues(field, table);
    for (let row = 0, from = 0; row < table.rowCount; row++) {
      for (let at = offset; at < offset + field.width; at++, from++) {
        if (Math.abs(values[from]) === Infinity) {
          throw invalidInput(placeOfCell(field.column, row), 'infinity is not allowed');
        }
        joined[row * size + at] = toUnits(values[from], at);
      }
    }
    offset += field.width;
  }
  return joined;
}

export function encode({ fields, centres, scales }: Clamp, table: Table): Promise<Float32Array> {
  return joinFields(fields, table, (value, at) => (value - centres[at]) / scales[at]);
}

/** Back in the data's own units. An error has no centre. */
export function decode(clamp: Clamp | undefined, values: Float32Array, centred = true): Float64Array {
  const decoded = new Float64Array(values);
  if (!clamp) return decoded;
  const { centres, scales } = clamp;
  return decoded.map((value, at) => value * scales[at % scales.length] + (centred ? centres[at % scales.length] : 0));
}

/** The values of one image or vector always share a scale, and an indicator keeps its own units. */
export async function fitClamp(table: Table, names: string[], categorical: string[], shared: boolean): Promise<Clamp> {
  const fields: Field[] = [];
  for (const name of names) fields.push(await fieldOf(findColumn(table, name), categorical.includes(name)));
  const size = fields.reduce((sum, { width }) => sum + width, 0);
  const [counts, centres, squares] = [0, 1, 2].map(() => new Float64Array(size));
  await joinFields(fields, table, (value, at) => {
    if (Number.isNaN(value)) return 0;
    const change = value - centres[at];
    centres[at] += change / ++counts[at];
    squares[at] += change * (value - centres[at]);
    return 0;
  });
  const owners = fields.flatMap((field) => Array<Field>(field.width).fill(field));
  const groupOf = (field: Field): unknown => (shared && field.width === 1 && !field.categories ? 'numbers' : field);
  const variances = new Map<unknown, { sum: number; count: number }>();
  for (const [at, field] of owners.entries()) {
    const { sum = 0, count = 0 } = variances.get(groupOf(field)) ?? {};
    variances.set(groupOf(field), { sum: sum + squares[at] / Math.max(1, counts[at]), count: count + 1 });
  }
  const scales = Float64Array.from(owners, (field) => {
    const { sum = 0, count = 1 } = variances.get(groupOf(field)) ?? {};
    return field.categories ? 1 : Math.sqrt(sum / count) || 1;
  });
  return { fields, centres, scales };
}

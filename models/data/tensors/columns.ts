// A tensor as a column whose rows are its first axis, and back.

import { invalidInput, quote } from '../../support/errors.js';
import { booleanColumn, columnLength, listColumn, numberColumn, textAt, textColumn } from '../columns.js';
import { convertColumn } from '../convert.js';
import type { Column } from '../table.js';
import type { NamedTensor, TensorType } from '../tensor.js';
import { byteStringsOf, elementCount, elementsOf, encodeByteStrings, encodeNumbers, numbersOf } from './elements.js';

/** All elements in one column. BYTES are text, unless `asFiles` is set. */
export function elementsColumn(tensor: NamedTensor, asFiles = false): Column {
  const { name, type, data } = tensor;
  if (type === 'BYTES') {
    const values = byteStringsOf(tensor);
    if (asFiles) return { type: 'bytes', name, values };
    const texts = values.map((bytes) => String(bytes) || null);
    return textColumn(name, texts);
  }
  const numbers = numbersOf(type, data);
  if (type === 'BOOL') return booleanColumn(name, numbers);
  if (type.endsWith('INT64') && !numbers.every(Number.isSafeInteger)) {
    return textColumn(name, Array.from<number | bigint, string>(elementsOf(type, data), String));
  }
  return numberColumn(name, numbers);
}

/** A tensor of shape [n] or [n, 1] gives plain values, and any other a tensor in each row. */
export function columnOfTensor(tensor: NamedTensor, asFiles = false): Column {
  const [rows = 1, ...rest] = tensor.shape;
  const items = elementsColumn(tensor, asFiles);
  if (rest.length === 0 || (rest.length === 1 && rest[0] === 1)) return items;
  if (elementCount(rest) === 0) throw invalidInput(`tensor ${quote(tensor.name)}`, 'its rows hold no values');
  return listColumn(tensor.name, items, new Int32Array(rows).fill(elementCount(rest)), rest);
}

/** The values of a column with its lists laid end to end, and the shape that they have in every row. */
export function flattenColumn(column: Column): { items: Column; rowShape: number[] } {
  if (column.type !== 'list') return { items: column, rowShape: [] };
  const { offsets } = column;
  const length = offsets.length > 1 ? offsets[1] - offsets[0] : 0;
  const uneven = offsets.findIndex((offset, row) => row > 0 && offset - offsets[row - 1] !== length);
  if (uneven > 0) {
    const count = offsets[uneven] - offsets[uneven - 1];
    throw invalidInput(`column ${quote(column.name)}`, `row ${uneven} has ${count} values, but row 1 has ${length}`);
  }
  const { items, rowShape } = flattenColumn(column.items);
  return { items, rowShape: [...(column.shape ?? [length]), ...rowShape] };
}

/** `items` must not be a list column. */
export function encodeColumn(items: Column, type: TensorType): Uint8Array {
  if (type === 'BYTES') {
    if (items.type === 'bytes') return encodeByteStrings(items.values);
    return encodeByteStrings(Array.from({ length: columnLength(items) }, (_, row) => textAt(items, row)));
  }
  const field = `column ${quote(items.name)}`;
  if (items.type === 'text' && type.endsWith('INT64') && items.dictionary.every((text) => /^-?\d+$/.test(text))) {
    const exact = Array.from(items.codes, (code) => (code < 0 ? Number.NaN : BigInt(items.dictionary[code])));
    return encodeNumbers(type, exact, field);
  }
  return encodeNumbers(type, convertColumn(items, type === 'BOOL' ? 'boolean' : 'number').values, field);
}

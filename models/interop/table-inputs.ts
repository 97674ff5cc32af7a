// Which columns of a table feed which inputs of a model of tensors.
import { findColumn, findNamed, nameWords } from '../data/columns.js';
import type { Column, Table } from '../data/table.js';
import type { NamedTensor, TensorSchema } from '../data/tensor.js';
import { requiredInputs } from '../data/tensors/check.js';
import { encodeColumn, flattenColumn } from '../data/tensors/columns.js';
import { ARRAY_TYPES, byteStringsOf, elementCount, encodeByteStrings } from '../data/tensors/elements.js';
import { invalidInput, listChoices, quote } from '../support/errors.js';

/** One input, and the column that holds it, or the columns that do side by side. */
export interface Feed {
  input: TensorSchema;
  columns: Column[];
}

/** The row labels that pandas and R save with a table. */
const ROW_LABELS = /^(?:index|unnamed: 0|__index_level_0__)$/i;

/** The column that an input is named after. */
function columnOfInput(columns: Column[], name: string): Column | undefined {
  const named = findNamed(columns, name);
  if (named) return named;
  const alike = columns.filter((column) => nameWords(column.name) === nameWords(name));
  if (alike.length <= 1) return alike[0];
  const choices = listChoices(alike.map((column) => column.name));
  throw invalidInput(`input ${quote(name)}`, `could be any of the columns ${choices}; give one of them its name`);
}

/** The values in a row, if the model fixes their number. */
function rowSizeOf({ shape }: TensorSchema): number | undefined {
  return shape.slice(1).every((size) => size >= 0) ? elementCount(shape.slice(1)) : undefined;
}

function feedOfAllColumns(all: Column[], input: TensorSchema, warnings: string[]): Feed {
  const size = rowSizeOf(input);
  const labels = all.length > 1 ? all.find(({ name }) => ROW_LABELS.test(name)) : undefined;
  if (labels && size === all.length) {
    warnings.push(`the column ${quote(labels.name)} looks like row labels, but the model needs all ${size} columns`);
    return { input, columns: all };
  }
  const columns = all.filter((column) => column !== labels);
  if (size === undefined || size === columns.length || columns.length === 1) return { input, columns };
  const needed = `${size} columns in the model's order, or one named ${quote(input.name)}`;
  throw invalidInput('table', `needs ${needed}; got ${listChoices(columns.map(({ name }) => name))}`);
}

/** Each input is the column of its name. A model that requires one input may instead take all columns as a matrix. */
export function feedsOf(table: Table, inputs: TensorSchema[], warnings: string[]): Feed[] {
  const required = requiredInputs(inputs);
  if (required.length === 1) {
    const named = columnOfInput(table.columns, required[0].name);
    const holdsRows = named && (named.type === 'list' || rowSizeOf(required[0]) === 1);
    if (!holdsRows) return [feedOfAllColumns(table.columns, required[0], warnings)];
  }
  return inputs.flatMap((input) => {
    // Some exporters list every weight as an input with a default, and a column `b` must not replace the weight `B`.
    const column = input.optional
      ? table.columns.find(({ name }) => name === input.name)
      : (columnOfInput(table.columns, input.name) ?? findColumn(table, input.name, 'table'));
    return column ? [{ input, columns: [column] }] : [];
  });
}

/** The declared shape of a row, where `given` can be read as it. */
function rowShapeFor(input: TensorSchema, given: number[]): number[] {
  if (rowSizeOf(input) === elementCount(given)) return input.shape.slice(1);
  return given.length === 0 ? [1] : given;
}

function sideBySide(columns: Column[], { name, type }: TensorSchema, rows: number): Uint8Array {
  const encoded = columns.map((column) => encodeColumn(column, type));
  if (type === 'BYTES') {
    const cells = encoded.map((data) => byteStringsOf({ name, data }));
    return encodeByteStrings(cells[0].flatMap((_, row) => cells.map((own) => own[row])));
  }
  const size = ARRAY_TYPES[type].BYTES_PER_ELEMENT;
  const data = new Uint8Array(rows * columns.length * size);
  for (const [index, bytes] of encoded.entries()) {
    for (let row = 0; row < rows; row++) {
      for (let byte = 0; byte < size; byte++)
        data[(row * columns.length + index) * size + byte] = bytes[row * size + byte];
    }
  }
  return data;
}

/** A tensor with the rows along its first axis. */
export function tensorOfFeed({ input, columns }: Feed, rows: number): NamedTensor {
  const { name, type } = input;
  if (columns.length !== 1) {
    return {
      name,
      type,
      shape: [rows, ...rowShapeFor(input, [columns.length])],
      data: sideBySide(columns, input, rows),
    };
  }
  const { items, rowShape } = flattenColumn(columns[0]);
  return { name, type, shape: [rows, ...rowShapeFor(input, rowShape)], data: encodeColumn(items, type) };
}

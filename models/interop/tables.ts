// Lets a model of tensors answer a table, as `fitserve predict` sends one.
import { findColumn, findNamed, numberColumn } from '../data/columns.js';
import { takeColumn } from '../data/rows.js';
import type { Column, Table } from '../data/table.js';
import type { NamedTensor, TensorSchema } from '../data/tensor.js';
import { columnOfTensor, elementsColumn, encodeColumn, flattenColumn } from '../data/tensors/columns.js';
import { ARRAY_TYPES, byteStringsOf, elementCount, encodeByteStrings, isFloatType } from '../data/tensors/elements.js';
import { FitserveError, invalidInput, listChoices, quote } from '../support/errors.js';

/** The declared shape of a row, where `given` can be read as it. */
function rowShapeFor({ shape }: TensorSchema, given: number[]): number[] {
  const declared = shape.slice(1);
  if (declared.every((size) => size >= 0) && elementCount(declared) === elementCount(given)) return declared;
  return given.length === 0 ? [1] : given;
}

function tensorOfColumn(column: Column, input: TensorSchema, rows: number): NamedTensor {
  const { items, rowShape } = flattenColumn(column);
  return { ...input, shape: [rows, ...rowShapeFor(input, rowShape)], data: encodeColumn(items, input.type) };
}

/** Lays the columns side by side, in the table's order. */
function tensorOfAllColumns({ columns, rowCount }: Table, input: TensorSchema): NamedTensor {
  const { name, type } = input;
  const rowShape = rowShapeFor(input, [columns.length]);
  if (input.shape.slice(1).every((size) => size >= 0) && elementCount(input.shape.slice(1)) !== columns.length) {
    const needed = `${elementCount(input.shape.slice(1))} columns in the model's order, or one named ${quote(name)}`;
    throw invalidInput('table', `needs ${needed}; got ${listChoices(columns.map((column) => column.name))}`);
  }
  const shape = [rowCount, ...rowShape];
  const encoded = columns.map((column) => encodeColumn(column, type));
  if (type === 'BYTES') {
    const cells = encoded.map((data) => byteStringsOf({ name, data }));
    return { name, type, shape, data: encodeByteStrings(cells[0].flatMap((_, row) => cells.map((own) => own[row]))) };
  }
  const size = ARRAY_TYPES[type].BYTES_PER_ELEMENT;
  const data = new Uint8Array(rowCount * columns.length * size);
  for (const [index, bytes] of encoded.entries()) {
    for (let row = 0; row < rowCount; row++) {
      for (let byte = 0; byte < size; byte++)
        data[(row * columns.length + index) * size + byte] = bytes[row * size + byte];
    }
  }
  return { name, type, shape, data };
}

/** Each input is the column of its name. A model with one input may instead take all the columns as a matrix. */
export function tensorsOfTable(table: Table, inputs: TensorSchema[]): NamedTensor[] {
  if (inputs.length === 1) {
    const [input] = inputs;
    const named = findNamed(table.columns, input.name);
    const holdsRows = named && (named.type === 'list' || elementCount(input.shape.slice(1)) === 1);
    const column = holdsRows ? named : table.columns.length === 1 ? table.columns[0] : undefined;
    return [column ? tensorOfColumn(column, input, table.rowCount) : tensorOfAllColumns(table, input)];
  }
  return inputs.map((input) => tensorOfColumn(findColumn(table, input.name, 'table'), input, table.rowCount));
}

function probabilityColumns(tensor: NamedTensor, classes: (string | number)[]): Column[] {
  const all = elementsColumn(tensor);
  return classes.map((label, index) => {
    const rows = new Int32Array(tensor.shape[0]).map((_, row) => row * classes.length + index);
    return { ...takeColumn(all, rows), name: `p_${label}` };
  });
}

/** A sole output, or a classifier's label, is `prediction`, and its probabilities are `p_<class>`. */
export function tableOfOutputs(outputs: NamedTensor[], rowCount: number, classes?: (string | number)[]): Table {
  const odd = outputs.find(({ shape }) => (shape[0] ?? 1) !== rowCount);
  if (odd) {
    const problem = `the output ${quote(odd.name)} has the shape ${quote(odd.shape)}, not a row for each of ${rowCount}`;
    throw new FitserveError('failed-precondition', `${problem}; send tensors instead of a table`);
  }
  const scores = outputs.find(
    ({ type, shape }) => isFloatType(type) && shape.length === 2 && shape[1] === classes?.length,
  );
  const columns = outputs
    .filter((output) => output !== scores)
    .map((output) => (rowCount === 0 ? numberColumn(output.name, []) : columnOfTensor(output)));
  if (columns.length === 1) columns[0] = { ...columns[0], name: 'prediction' };
  return { rowCount, columns: [...columns, ...(scores && classes ? probabilityColumns(scores, classes) : [])] };
}

import { findColumn } from '../columns.js';
import { convertColumn } from '../convert.js';
import type { Column, ColumnSchema, Table } from '../table.js';

/** Finds a model's input columns by name, in their training types. Errors name the column and the row. */
export function readInputs(table: Table, inputs: ColumnSchema[]): Table {
  const columns = inputs.map(({ name, type }): Column => {
    const column = convertColumn(findColumn(table, name, 'data lacks a column that the model needs'), type);
    return column.name === name ? column : { ...column, name };
  });
  return { rowCount: table.rowCount, columns };
}

import { findColumn } from '../columns.js';
import { convertColumn, isBooleanText, presentValues } from '../convert.js';
import { withoutValues } from '../rewrite.js';
import type { Column, ColumnSchema, ColumnType, Table } from '../table.js';
import { unseenWarning } from './categories.js';

function asType(column: Column, type: ColumnType, isCategory: () => boolean, warn?: (message: string) => void): Column {
  if (column.type === type) return column;
  if (column.type !== 'text') return convertColumn(column, type);
  if (type === 'number' && isCategory()) return column;
  // Tags come as a list from JSON, and as text from CSV.
  if (type === 'list' && column.dictionary.some((text) => /\p{L}{2}/u.test(text))) return column;
  if (type !== 'boolean') return convertColumn(column, type);
  const others = presentValues(column).filter((text) => !isBooleanText(text));
  if (others.length > 0) warn?.(unseenWarning(column.name, others));
  return convertColumn(withoutValues(column, others), type);
}

/**
 * Finds a model's input columns by name, in their training types. Errors name the column and the row. A word among
 * the numbers of `categories`, or a third value of a boolean, is only a value that training did not have.
 */
export function readInputs(
  table: Table,
  inputs: ColumnSchema[],
  categories: string[] = [],
  warn?: (message: string) => void,
): Table {
  const columns = inputs.map(({ name, type }): Column => {
    const given = findColumn(table, name, 'data lacks a column that the model needs');
    const column = asType(given, type, () => categories.includes(name), warn);
    return column.name === name ? column : { ...column, name };
  });
  return { rowCount: table.rowCount, columns };
}

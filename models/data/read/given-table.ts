// Tables whose columns come with types: those of Parquet and Arrow files, and those that a client sends.
import { findNamed } from '../columns.js';
import type { Column, ColumnSchema, Conventions, Table, TextColumn } from '../table.js';
import { isIdentifier, isNumberText } from '../text/parse-number.js';
import { isMissingText, isMissingValue } from '../text/words.js';
import { finishTable, withoutMarks } from './finish.js';
import { asAsked } from './fix-type.js';
import { interpretColumns } from './interpret.js';
import { type ColumnRule, checkOptions, noteColumn, type Reading, type ReadOptions, ruleFor } from './options.js';
import { FEWEST_QUANTITIES, readQuantities } from './quantities.js';

/** pandas leaves a column as text for one `unknown` or `1.8M`. Text that is all plain numbers is text on purpose. */
function failedAsNumbers(column: TextColumn, rule: ColumnRule, reading: Reading): boolean {
  const { dictionary } = column;
  if (dictionary.length < FEWEST_QUANTITIES || dictionary.every(isNumberText)) return false;
  const values = dictionary.filter((text) => !reading.missing.includes(text) && !isMissingValue(text));
  return !values.some(isIdentifier) && (values.every(isNumberText) || readQuantities(column, rule) !== undefined);
}

/** The types stand, except where the options fix others, and for text that `isUntyped` or that failed as numbers. */
export function retyped(columns: Column[], reading: Reading, isUntyped: (column: Column) => boolean): Column[] {
  const untyped = columns.filter((column) => {
    if (column.type !== 'text') return false;
    const rule = ruleFor(reading, column.name);
    if (rule.fixed && rule.fixed.type !== 'text') return true;
    return isUntyped(column) || (!rule.fixed && failedAsNumbers(column, rule, reading));
  });
  const read = new Map(interpretColumns(untyped, reading, {}).map((column) => [column.name, column]));
  return columns.map((column) => {
    const interpreted = read.get(column.name);
    if (interpreted) return interpreted;
    if (column.type === 'text' && column.dictionary.some(isMissingText))
      noteColumn(reading, column.name, { literal: true });
    return asAsked(column, ruleFor(reading, column.name), reading, reading);
  });
}

/** Applies the options to a table that was uploaded as one. If it was read from a file, `like` says how. */
export function readGivenTable(table: Table, options: ReadOptions): { table: Table; warnings: string[] } {
  const warnings: string[] = [];
  const reading = checkOptions(options, (message) => warnings.push(message));
  const { columns = [], ...earlier } = options.like ?? {};
  reading.found.conventions = earlier;
  for (const column of columns) reading.found.columns.set(column.name, column);
  const typed = { ...table, columns: retyped(table.columns, reading, () => false) };
  return { table: finishTable(typed, reading), warnings };
}

/**
 * Reads the table of a request as a model's training file was read: its missing marks, and text where the model takes
 * numbers or times. Undefined when that file had nothing to remember.
 */
export function readerLike(
  like: Conventions | undefined,
  inputs: ColumnSchema[],
): ((table: Table) => { table: Table; warnings: string[] }) | undefined {
  if (!like || !(like.decimal === ',' || like.dateOrder || like.missing?.length || like.columns?.length))
    return undefined;
  const columns = inputs.filter(({ type }) => type === 'number' || type === 'time');
  return (table) => {
    const warnings: string[] = [];
    const reading = checkOptions({ like, columns }, (message) => warnings.push(message));
    const texts = table.columns.filter(({ type, name }) => type === 'text' && findNamed(columns, name));
    const read = interpretColumns(texts, reading, {});
    const all = table.columns.map((column) => withoutMarks(read[texts.indexOf(column)] ?? column, reading.missing));
    return { table: { ...table, columns: all }, warnings };
  };
}

// What a table's columns mean once it is known which one is the target.
import type { ProblemSpec } from '../../core/problem.js';
import { convertColumn, holdsNumberedDates } from '../../data/convert.js';
import { countsOf } from '../../data/features/categories.js';
import { isNumericId, mayBeSwept } from '../../data/features/ids.js';
import type { Column, Table, TextColumn } from '../../data/table.js';
import { listChoices, quote } from '../../support/errors.js';
import { inferGoal, isClassification, MOST_INFERRED_CLASSES } from './goal.js';

/** A quantity whose name says so is kept even where the classes change once along it, as in a sorted file. */
const QUANTITY_NAME =
  /temp|year|age$|dose|time|day|week|month|depth|height|length|distance|speed|size|angle|load|volt|freq/i;
/** In standard errors. Chance gives so smooth a target once in 30,000 tables. */
const SMOOTH = 4;

function writtenForm(table: Table, { name }: Column): TextColumn | undefined {
  return table.asWritten?.find((column) => column.name === name);
}

/** The labels as the file spells them, where reading would merge or lose one of `classes`. */
export function labelsAsWritten(table: Table, column: Column, classes: string[]): Column {
  const written = writtenForm(table, column);
  const isLost = (name: string): boolean => (column.type === 'text' ? name === 'NA' : /[.,]\d+0$/.test(name));
  return written && classes.some(isLost) ? written : column;
}

/** The target, with `NA` as a class among codes such as `EU`, and with `1.1` and `1.10` as two. Says what it chose. */
export function targetAsMeant(table: Table, target: Column, spec: ProblemSpec, warn: (text: string) => void): Column {
  const written = writtenForm(table, target);
  const field = `column ${quote(target.name)}`;
  const asClasses = `types (--type) ${quote(`${target.name}=category`)}`;
  if (target.type === 'text') {
    if (written) warn(`${field}: "NA" is taken for a class; if it means no label, give missing (--missing) "NA"`);
    else if (target.missingSpelling)
      warn(`${field}: ${quote(target.missingSpelling)} is taken for no label; if it is a class, give ${asClasses}`);
    return written ?? target;
  }
  if (!written) return target;
  const twins = written.dictionary.filter(
    (text) => /[.,]\d+0$/.test(text) && written.dictionary.includes(text.replace(/0+$/, '')),
  );
  const counts = countsOf(written);
  const likely = written.dictionary.length <= MOST_INFERRED_CLASSES && counts.every((count) => count > 1);
  const chosen = [spec.task === 'tabular' ? undefined : spec.task, spec.metric, spec.quantiles?.length].some(Boolean);
  const classes =
    chosen || spec.categorical?.includes(target.name)
      ? isClassification(inferGoal(written.dictionary.length === 2 ? written : target, spec))
      : likely;
  const shown = listChoices(twins.slice(0, 3).flatMap((text) => [text.replace(/0+$/, ''), text]));
  if (classes && !chosen)
    warn(`${field}: ${shown} are taken for different classes; for a quantity, set the task to regression`);
  else if (!chosen) warn(`${field}: ${shown} are taken for numbers; if they are classes, give ${asClasses}`);
  return classes ? { ...written, role: 'category' } : target;
}

/** Whether neighbouring rows have like targets, by von Neumann's ratio, and whether the rows are sorted by it. */
function orderOf(target: Column): { smooth: boolean; sorted: boolean } {
  const all =
    target.type === 'text'
      ? Float64Array.from(target.codes, (code) => (code < 0 ? Number.NaN : code))
      : convertColumn(target, 'number').values;
  const values = all.filter(Number.isFinite);
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  let [spread, steps, rises, falls] = [0, 0, 0, 0];
  values.forEach((value, row) => {
    const step = row === 0 ? 0 : value - values[row - 1];
    spread += (value - mean) ** 2;
    steps += step ** 2;
    if (step > 0) rises++;
    if (step < 0) falls++;
  });
  const distinct = new Set(values).size;
  const inBlocks = distinct <= MOST_INFERRED_CLASSES && rises + falls === distinct - 1;
  return {
    smooth: 1 - steps / spread / 2 > SMOOTH / Math.sqrt(values.length),
    sorted: rises === 0 || falls === 0 || inBlocks,
  };
}

/**
 * Reads numbers that stand for dates, and keeps a column that counts the rows where the target follows it. In a file
 * that is sorted by its target, such a column would give the answer away.
 */
export function inputColumns(columns: Column[], target: Column, categorical: string[], notes: string[]): Column[] {
  return columns.map((column) => {
    if (column.type !== 'number' || categorical.includes(column.name)) return column;
    if (holdsNumberedDates(column)) {
      notes.push(`read the numbers of column ${quote(column.name)} as dates`);
      return convertColumn(column, 'time');
    }
    if (column.keep || !mayBeSwept(column) || !isNumericId(column)) return column;
    const { smooth, sorted } = orderOf(target);
    if (!smooth || (sorted && !QUANTITY_NAME.test(column.name))) return column;
    notes.push(
      `kept column ${quote(column.name)}, which counts the rows, since the target follows it; for an id, give ignore (--ignore)`,
    );
    return { ...column, keep: true };
  });
}

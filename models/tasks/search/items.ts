// Which items a new version holds.
import { createHash } from 'node:crypto';
import { type WorkContext, warn } from '../../core/context.js';
import type { Problem } from '../../core/problem.js';
import { columnLength, findColumn, findNamed, isMissing, textAt } from '../../data/columns.js';
import { cellError } from '../../data/convert.js';
import type { Column, Table } from '../../data/table.js';
import { indices } from '../../math/indices.js';
import { checkMedium, type Medium } from '../../pretrained/encoders/entries.js';
import { invalidInput, listChoices, placeOfCell, quote } from '../../support/errors.js';
import { ID, type Items } from './state.js';

export interface SearchProblem extends Problem {
  table: Table;
  column?: string;
  idColumn?: string;
  update: 'replace' | 'add' | 'remove';
}

export interface Collection extends Items {
  /** Where the table has each content that it brings. */
  source?: { column: Column; rows: Map<string, number> };
}

/** The first of `names` that the table has, or else its only column of the medium. `field` can name another. */
export function contentColumn(columns: Column[], medium: Medium, names: string[], field: string): Column {
  const fitting = columns.filter(({ type }) => type === (medium === 'text' ? 'text' : 'bytes'));
  const named = [...names, medium].map((name) => findNamed(columns, name)).find(Boolean);
  const column = named ?? [fitting, columns].find(({ length }) => length === 1)?.[0];
  if (column) return checkMedium(column, medium);
  const choices = listChoices(columns.map(({ name }) => name));
  throw invalidInput(
    field,
    `cannot tell which column holds the ${medium}s, of ${choices}; call it "${names[0] ?? medium}"`,
  );
}

function readIds(column: Column): string[] {
  const rows = new Map<string, number>();
  return Array.from(indices(columnLength(column)), (row) => {
    const id = textAt(column, row).trim();
    if (!id) throw invalidInput(placeOfCell(column, row), 'has no id');
    const earlier = rows.get(id);
    if (earlier !== undefined) throw cellError(column, row, `is the id of row ${earlier + 1} too; ids must differ`);
    rows.set(id, row);
    return id;
  });
}

function idColumnOf({ table, idColumn, update }: SearchProblem, base?: Items): Column | undefined {
  if (idColumn) return findColumn(table, idColumn, 'problem.id_column');
  if (!base?.idColumn) return findNamed(table.columns, ID);
  if (update === 'remove' && table.columns.length === 1) return table.columns[0];
  return findColumn(table, base.idColumn, 'problem.id_column');
}

function contentAt(column: Column, row: number): string {
  if (column.type !== 'bytes') return textAt(column, row).trim();
  return isMissing(column, row) ? '' : createHash('sha256').update(column.values[row]).digest('base64');
}

/** `base` is the index whose column names carry over, and whose items do unless they are replaced. */
export function collectItems(
  problem: SearchProblem,
  medium: Medium,
  base: Items | undefined,
  context: WorkContext,
): Collection {
  const { table, update } = problem;
  if (update !== 'replace' && !base?.idColumn) {
    throw invalidInput('problem.options.update', `cannot ${update} items, as the index has no ids; index all of them`);
  }
  const idColumn = idColumnOf(problem, base);
  const ids = idColumn ? readIds(idColumn) : Array.from(indices(table.rowCount), String);
  const kept = update === 'replace' ? undefined : base;
  const items = new Map(kept?.ids.map((id, place) => [id, kept.contents[place]]));
  const collection = (column: string, source?: Collection['source']): Collection => {
    if (items.size === 0) throw invalidInput('data', 'leaves the index with no items');
    const names = { column: kept?.column ?? column, idColumn: kept?.idColumn ?? idColumn?.name };
    return { ...names, ids: [...items.keys()], contents: [...items.values()], source };
  };
  if (kept && update === 'remove') {
    const unknown = ids.filter((id) => !items.delete(id));
    if (unknown.length === ids.length) throw invalidInput('data', `the index has none of ${listChoices(unknown)}`);
    if (unknown.length > 0) warn(context, `${unknown.length} ids are not in the index, such as ${quote(unknown[0])}`);
    return collection(kept.column);
  }
  const others = table.columns.filter((column) => column !== idColumn);
  const column = problem.column
    ? checkMedium(findColumn(table, problem.column, 'problem.options.column'), medium)
    : contentColumn(others, medium, base ? [base.column] : [], 'problem.options.column');
  const rows = new Map<string, number>();
  let empty = 0;
  for (const [row, id] of ids.entries()) {
    const content = contentAt(column, row);
    if (content) {
      items.set(id, content);
      rows.set(content, row);
    } else {
      items.delete(id);
      empty++;
    }
  }
  if (empty > 0) warn(context, `left out ${empty} items, whose ${quote(column.name)} is empty`);
  return collection(column.name, { column, rows });
}

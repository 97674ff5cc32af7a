import { findNamed, textAt } from '../columns.js';
import { holdsTimes } from '../convert.js';
import type { SeriesLayout } from '../series.js';
import type { Table } from '../table.js';
import { freeColumns, repeats } from './column-names.js';
import { findGrid } from './grid-table.js';
import { conventionalId, conventionalTarget } from './infer-columns.js';
import { inferTimeColumn } from './infer-time.js';
import { stepColumns } from './step-columns.js';

const FEWEST_STEP_COLUMNS = 4;

function looksLikeRows(table: Table, layout: SeriesLayout): boolean {
  if (layout.timeColumn !== undefined) return false;
  const free = freeColumns(table, layout);
  const { steps, labels, years } = stepColumns(free);
  if (steps.length < FEWEST_STEP_COLUMNS && !(labels && free[0].type === 'text' && !free.some(holdsTimes)))
    return false;
  // Nothing but steps is named by dates, whereas series can be named by years or by a count.
  if (labels && !years) return true;
  if (free.some(holdsTimes)) return false;
  const isStep = new Set(steps);
  const others = free.filter((column) => !isStep.has(column));
  const id =
    layout.idColumn === undefined
      ? others.find(({ type }) => type === 'text')
      : findNamed(table.columns, layout.idColumn);
  if (years && (id ?? conventionalId(others)) && inferTimeColumn(others) === undefined) return true;
  if (id) return table.rowCount === 1 || (repeats(id, undefined) === 0 && textAt(id, 0) !== '');
  return steps.length > table.rowCount;
}

/** `long` also stands for a wide table, which only the search for a target tells apart. */
export function inferLayoutKind(table: Table, layout: SeriesLayout): string {
  const lists = table.columns.filter((column) => column.type === 'list');
  const target = layout.targets ? findNamed(table.columns, layout.targets[0]) : conventionalTarget(table.columns);
  if (target) return target.type === 'list' ? 'records' : 'long';
  if (lists.length > 0) return 'records';
  if (layout.targets) return 'long';
  if (findGrid(table, layout)) return 'grid';
  return looksLikeRows(table, layout) ? 'rows' : 'long';
}

// Each row's group and place in time, from the columns that hold them.
import type { ProblemSpec } from '../../core/problem.js';
import { cellAt, findColumn } from '../../data/columns.js';
import { convertColumn, holdsTimes } from '../../data/convert.js';
import type { Labels } from '../../data/feature-matrix.js';
import type { Column, Table } from '../../data/table.js';
import { indices } from '../../math/indices.js';
import { ascendingOrder } from '../../math/ranks.js';
import { FitserveError, invalidInput, quote, unknownName } from '../../support/errors.js';

export type Keys = Pick<Labels, 'groups' | 'times'>;

const SPLITS = ['auto', 'random', 'time'];
const [GROUP, ORDER] = ['problem.group_column', 'problem.order_column'];

/** Numbers the distinct values from 0, in order of appearance. Each NaN is a group of its own. */
export function numberGroups(values: ArrayLike<number>): Int32Array {
  const numbers = new Map<number, number>();
  let count = 0;
  return Int32Array.from(values, (value) => {
    if (Number.isNaN(value)) return count++;
    if (!numbers.has(value)) numbers.set(value, count++);
    return numbers.get(value) as number;
  });
}

/** A number for each cell that is equal where the cells are, and NaN where it is missing. */
export function valuesOf(column: Column): Float64Array | undefined {
  if (column.type === 'text') return Float64Array.from(column.codes, (code) => (code < 0 ? Number.NaN : code));
  return column.type === 'bytes' || column.type === 'list' ? undefined : column.values;
}

/** For each value, the share of them that is less. A missing one counts as the oldest, so it is never validated on. */
export function timeRanks(values: ArrayLike<number>): Float64Array {
  const filled = Float64Array.from(values, (value) => (Number.isNaN(value) ? -Number.MAX_VALUE : value));
  const order = ascendingOrder(filled);
  const times = new Float64Array(order.length);
  for (let i = 1; i < order.length; i++)
    times[order[i]] = filled[order[i]] === filled[order[i - 1]] ? times[order[i - 1]] : i / order.length;
  return times;
}

function varies(values: Float64Array): boolean {
  const first = values.find((value) => !Number.isNaN(value));
  return values.some((value) => value !== first && !Number.isNaN(value));
}

function readGroups(column: Column): Int32Array {
  const values = valuesOf(column);
  const name = quote(column.name);
  if (!values) throw invalidInput(GROUP, `${name} holds files or lists; name a column of ids`);
  if (varies(values)) return numberGroups(values);
  const remedy = 'name a column that tells the groups apart, or leave out --group';
  throw invalidInput(GROUP, `${name} has only one value or none, so no group can be held out; ${remedy}`);
}

function readTimes(column: Column): Float64Array {
  const remedy = 'name a column of dates or numbers, or give --split time if the rows are oldest first';
  const refuse = (why: string): FitserveError =>
    invalidInput(ORDER, `${quote(column.name)} cannot be ordered: ${why}; ${remedy}`);
  if (column.type === 'bytes' || column.type === 'list') throw refuse('it holds files or lists');
  let values: Float64Array;
  try {
    values = convertColumn(column, holdsTimes(column) ? 'time' : 'number').values;
  } catch (error) {
    throw error instanceof FitserveError ? refuse(error.message) : error;
  }
  if (!varies(values)) throw refuse(`it has only one value or none (${quote(cellAt(column, 0))})`);
  return timeRanks(values);
}

/** The groups and times that the request names. Failing those, the groups are the ids, which may yet be found to matter. */
export function readKeys(table: Table, target: Column, spec: ProblemSpec): Keys {
  const { split = 'auto', groupColumn, orderColumn, idColumn } = spec;
  if (!SPLITS.includes(split)) throw unknownName('problem.split', 'split', split, SPLITS);
  if (split === 'random' && (groupColumn || orderColumn))
    throw invalidInput('problem.split', 'random goes against the group or order column; leave out one of them');
  const named = (name: string, field: string): Column => {
    const column = findColumn(table, name, field);
    if (column === target) throw invalidInput(field, `${quote(name)} is the target; name another column`);
    return column;
  };
  const keys: Keys = {};
  if (groupColumn) keys.groups = readGroups(named(groupColumn, GROUP));
  if (orderColumn) keys.times = readTimes(named(orderColumn, ORDER));
  else if (split === 'time') keys.times = timeRanks(indices(table.rowCount));
  if (keys.groups || keys.times || split === 'random' || !idColumn) return keys;
  const ids = valuesOf(findColumn(table, idColumn));
  return ids ? { groups: numberGroups(ids) } : {};
}

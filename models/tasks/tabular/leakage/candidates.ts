// Signs that rows do not arrive independently. They are cheap to read, and only say which splits are worth a trial.

import { convertColumn, holdsTimes } from '../../../data/convert.js';
import type { Column } from '../../../data/table.js';
import { indices } from '../../../math/indices.js';
import { FitserveError } from '../../../support/errors.js';
import { Random } from '../../../support/random.js';
import { type Goal, isClassification } from '../goal.js';
import type { LabelledRows } from '../problem.js';
import { type Keys, numberGroups, timeRanks, valuesOf } from '../row-keys.js';

export interface Candidate extends Keys {
  /** Absent for the rows' own order, and for the copies of one row. */
  column?: string;
  /** It may as well be a category whose values will come again, or a sweep, so it earns a warning but not the split. */
  doubtful?: boolean;
}

const ID_NAME =
  /(?:^|[^a-z])(?:u?u?id|key|patient|person|subject|participant|customer|client|user|account|household|session|device)(?:$|[^a-z])/;
const TIME_NAME =
  /(?:^|[^a-z])(?:date|time|timestamp|t|ts|epoch|step|tick|hour|day|week|month|quarter|year|yr|period)(?:$|[^a-z])/;
/** Fewer values make a category, such as a region. */
const FEWEST_GROUPS = 20;
/** With under this many rows each, few rows have another of their group to give them away. */
const LEAST_GROUP_ROWS = 1.3;
const MOST_GROUP_COLUMNS = 2;
const MOST_COMPARED_COLUMNS = 50;
/** The share of its variance that a fixed column, such as a person's age, may have within groups. */
const FIXED_SPREAD = 0.1;
/** The share of steps that may go against an order, as late entries do. */
const STRAY_STEPS = 0.02;
/** In standard errors. Chance gives so smooth a target once in 30,000 tables. */
const SMOOTH = 4;
/** The share of its variance that a label may have between neighbours, when it is a curve along one column. */
const CURVE_SPREAD = 0.1;
/** A file that is sorted by class may be a few such files joined. */
const SORTED_PASSES = 3;

const words = (name: string): string => name.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase();
const countOf = (groups: Int32Array): number => groups.reduce((most, group) => Math.max(most, group), 0) + 1;

function stepsOf(values: ArrayLike<number>): { rises: number; falls: number } {
  let [rises, falls] = [0, 0];
  for (let row = 1; row < values.length; row++) {
    if (values[row] > values[row - 1]) rises++;
    if (values[row] < values[row - 1]) falls++;
  }
  return { rises, falls };
}

/** The mean squared difference between each row and its partner, over that between any two rows. */
function spreadBetween(values: Float64Array, partners: Int32Array, isCategory: boolean): number {
  const shuffled = new Random(0).permutation(values.length);
  let [near, far] = [0, 0];
  for (let row = 0; row < values.length; row++) {
    const [own, other] = [values[row] - values[partners[row]], values[row] - values[shuffled[row]]];
    if (!Number.isFinite(own + other)) continue;
    near += isCategory ? Number(own !== 0) : own ** 2;
    far += isCategory ? Number(other !== 0) : other ** 2;
  }
  return near / far;
}

/** Whether at least two other columns, or the only other one, hardly vary within a group. */
function hasFixedColumns(groups: Int32Array, others: Column[]): boolean {
  const last = new Int32Array(groups.length).fill(-1);
  const partners = groups.map((group, row) => {
    const previous = last[group];
    last[group] = row;
    return previous;
  });
  const fixed = others.slice(0, MOST_COMPARED_COLUMNS).filter((column) => {
    const values = valuesOf(column);
    return values && spreadBetween(values, partners, column.type === 'text') < FIXED_SPREAD;
  });
  return fixed.length >= Math.max(1, Math.min(2, others.length));
}

function groupCandidates({ table: { columns, rowCount } }: LabelledRows): Candidate[] {
  const found: Candidate[] = [];
  for (const column of columns) {
    if (column.type !== 'text' && column.type !== 'number') continue;
    const values = valuesOf(column) as Float64Array;
    if (!Number.isInteger(values[0] || 0)) continue;
    const present = values.filter((value) => !Number.isNaN(value));
    if (present.length < rowCount / 2 || !present.every(Number.isInteger)) continue;
    const isNamed = ID_NAME.test(words(column.name)) || /^[a-z]{1,10}id$/i.test(column.name);
    if (holdsTimes(column) || (!isNamed && TIME_NAME.test(words(column.name)))) continue;
    const { rises, falls } = stepsOf(present);
    if (!isNamed && column.type === 'number' && rises + falls > present.length / LEAST_GROUP_ROWS) continue;
    const groups = numberGroups(values);
    const count = countOf(groups) - (rowCount - present.length);
    if (count < FEWEST_GROUPS || present.length < LEAST_GROUP_ROWS * count) continue;
    const inRuns = rises + falls < (1 + STRAY_STEPS) * count;
    // Unless its name or its runs say so, an id has more values than a category would.
    if (!isNamed && !inRuns && (column.type === 'number' || count ** 2 < rowCount)) continue;
    const isEntity = hasFixedColumns(
      groups,
      columns.filter((other) => other !== column),
    );
    if (isEntity || isNamed) found.push({ column: column.name, groups, doubtful: !isEntity || !(isNamed || inRuns) });
  }
  return found.sort((a, b) => Number(a.doubtful) - Number(b.doubtful)).slice(0, MOST_GROUP_COLUMNS);
}

/** A hash of each row's cells. With `shift`, each column is read in its own random order, which breaks up the rows. */
function rowHashes(columns: Float64Array[], shift = 0): Float64Array {
  const count = columns[0].length;
  const [high, low] = [new Int32Array(count), new Int32Array(count)];
  const order = shift ? new Random(0).permutation(count) : indices(count);
  for (const [i, values] of columns.entries()) {
    const bits = new Int32Array(values.buffer, values.byteOffset, 2 * count);
    for (let row = 0; row < count; row++) {
      const at = 2 * order[(row + i * shift) % count];
      const mixed = Math.imul(high[row] ^ bits[at], 0x9e3779b1) ^ bits[at + 1];
      high[row] = Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) ^ (low[row] >>> 13);
      low[row] = Math.imul(low[row] ^ mixed ^ (mixed >>> 16), 0xc2b2ae35) + 1;
    }
  }
  return Float64Array.from(high, (own, row) => own * 2 ** 20 + (low[row] >>> 12));
}

function repeatsAmong(values: Float64Array): number {
  const sorted = values.toSorted();
  return sorted.reduce((count, value, i) => count + Number(value === sorted[i - 1]), 0);
}

/**
 * Copies, as from oversampling or from a file joined to itself: most rows, or most of one class, have a twin that
 * chance would not give them. Where fewer repeat, new rows are taken to repeat as often.
 */
function copyCandidates(goal: Goal, { table, labels }: LabelledRows): Candidate[] {
  const columns = table.columns.map(valuesOf);
  if (!columns.every((values) => values !== undefined)) return [];
  // An id of the row would hide that it is a copy.
  const cells = [labels, ...columns.filter((_, i) => !/(?:^|[^a-z])(?:id|index)$/.test(words(table.columns[i].name)))];
  // A class must hold a fair share of the rows for its copies to move the score.
  const fewest = Math.max(FEWEST_GROUPS, labels.length / 10);
  // A few columns rule most tables out.
  if (repeatsAmong(rowHashes(cells.slice(0, 4))) < fewest / 2) return [];
  const hashes = rowHashes(cells);
  const repeats = repeatsAmong(hashes);
  if (repeats < fewest / 2) return [];
  const groups = numberGroups(hashes);
  const sizes = new Int32Array(labels.length);
  for (const group of groups) sizes[group]++;
  const [rows, copied] = [0, 0].map(() => new Int32Array(Math.max(1, goal.classes.length)));
  for (const [row, group] of groups.entries()) {
    const k = isClassification(goal) ? labels[row] : 0;
    rows[k]++;
    copied[k] += Number(sizes[group] > 1);
  }
  if (!copied.some((count, k) => count >= fewest && count > (2 / 3) * rows[k])) return [];
  const byChance = repeatsAmong(rowHashes(cells, 1));
  return byChance < repeats / 10 ? [{ groups }] : [];
}

function timesIn(column: Column): Float64Array | undefined {
  if (column.type === 'number') return TIME_NAME.test(words(column.name)) ? column.values : undefined;
  try {
    return holdsTimes(column) ? convertColumn(column, 'time').values : undefined;
  } catch (error) {
    // Text that only begins as dates.
    if (error instanceof FitserveError) return undefined;
    throw error;
  }
}

const spreadOfNeighbours = (goal: Goal, labels: Float64Array): number =>
  spreadBetween(
    labels,
    indices(labels.length).map((row) => row - 1),
    isClassification(goal),
  );

/** The first date, or number named like one, that the rows are sorted by, either way. */
function dateCandidate(goal: Goal, { table, labels }: LabelledRows): Candidate | undefined {
  for (const column of table.columns) {
    const values = timesIn(column);
    if (!values) continue;
    const { rises, falls } = stepsOf(values);
    if (rises + falls < 2 || Math.min(rises, falls) > STRAY_STEPS * (rises + falls)) continue;
    // One row for each number, and a label that follows it: a curve to fill in, as likely as a history to go on from.
    const isSweep = column.type === 'number' && rises + falls === values.length - 1;
    const doubtful = isSweep && spreadOfNeighbours(goal, labels) < CURVE_SPREAD;
    return { column: column.name, times: timeRanks(values), doubtful };
  }
  return undefined;
}

/** Whether neighbouring rows have like labels, by von Neumann's ratio, though the file is not sorted by them. */
function drifts(goal: Goal, labels: Float64Array): boolean {
  const { rises, falls } = stepsOf(labels);
  const sorted = isClassification(goal)
    ? rises + falls < SORTED_PASSES * goal.classes.length
    : Math.min(rises, falls) < 0.1 * (rises + falls);
  return !sorted && 1 - spreadOfNeighbours(goal, labels) > SMOOTH / Math.sqrt(labels.length);
}

/** Most telling first. The groups of `rows` are those of the request's id column, if it has one. */
export function findCandidates(goal: Goal, rows: LabelledRows, idColumn?: string): Candidate[] {
  const { labels, groups } = rows;
  const idRepeats = groups && new Set(groups).size > 1 && new Set(groups).size < labels.length;
  const grouped = idRepeats ? [{ column: idColumn, groups }] : groupCandidates(rows);
  const date = dateCandidate(goal, rows);
  return [
    ...(date ? [date] : []),
    ...grouped.filter(({ doubtful }: Candidate) => !doubtful),
    ...copyCandidates(goal, rows),
    ...(!date && drifts(goal, labels) ? [{ times: timeRanks(indices(labels.length)) }] : []),
    ...grouped.filter(({ doubtful }: Candidate) => doubtful),
  ];
}

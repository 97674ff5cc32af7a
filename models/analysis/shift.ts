import { columnLength } from '../data/columns.js';
import type { Table } from '../data/table.js';
import { sortedQuantile } from '../math/sorted-quantile.js';
import { listChoices, quote } from '../support/errors.js';
import { defineAnalysis, type Finding, type SetName } from './definition.js';
import { distributionChart } from './distribution.js';
import { jointShift } from './joint-shift.js';
import {
  countMissing,
  isScalar,
  type NumericColumn,
  type ScalarColumn,
  sortedFinite,
  trainingRole,
  valueCounts,
} from './profile.js';
import { ALPHA, bounded, counterpart, MAX_ROWS, setsOf } from './sets.js';
import { fisherTest, holm, kolmogorovTest } from './significance.js';
import { brief, percent } from './wording.js';

const SEVERE_DISTANCE = 0.5;
/** Rarer values are tested together, as one. */
const FEWEST_VALUE_ROWS = 10;
const MOST_JOINT_COLUMNS = 200;
const CHARTED_COLUMNS = 12;

interface Difference {
  /** From 0 for the same distribution to 1 for no overlap. */
  distance: number;
  p: number;
  /** Finishes a sentence about the column. */
  words: string;
}

interface Pair {
  set: SetName;
  own: ScalarColumn;
  other: ScalarColumn;
}

/** The clearest of several tests, at Bonferroni's price for having looked at them all. */
function clearest(tests: Difference[]): Difference {
  const best = tests.reduce((a, b) => (b.p < a.p || (b.p === a.p && b.distance > a.distance) ? b : a));
  return { ...best, p: Math.min(1, best.p * tests.length) };
}

function shareDifference({ set, own, other }: Pair, what: string, a: number, b: number): Difference {
  const [n, m] = [columnLength(own), columnLength(other)];
  const words = `${what} in ${percent(b / m)} of ${set} against ${percent(a / n)} of train`;
  return { distance: Math.abs(a / n - b / m), p: fisherTest(a, n, b, m), words };
}

function categoryDifference(pair: Pair, own: Map<string, number>, other: Map<string, number>): Difference[] {
  const rare = [0, 0];
  const tests: Difference[] = [];
  for (const value of new Set([...own.keys(), ...other.keys()])) {
    const [a, b] = [own.get(value) ?? 0, other.get(value) ?? 0];
    if (a + b >= FEWEST_VALUE_ROWS) tests.push(shareDifference(pair, quote(value), a, b));
    else [rare[0], rare[1]] = [rare[0] + a, rare[1] + b];
  }
  if (rare[0] + rare[1] > 0) tests.push(shareDifference(pair, 'a rare value', rare[0], rare[1]));
  if (tests.length === 0) return [];
  return [{ ...clearest(tests), distance: tests.reduce((sum, { distance }) => sum + distance, 0) / 2 }];
}

function numberDifference(set: SetName, own: NumericColumn, other: NumericColumn): Difference[] {
  const [a, b] = [sortedFinite(own.values), sortedFinite(other.values)];
  if (a.length === 0 || b.length === 0) return [];
  const middle = (sorted: Float64Array): string =>
    [0.1, 0.9].map((level) => brief(own, sortedQuantile(sorted, level))).join(' to ');
  return [{ ...kolmogorovTest(a, b), words: `mostly ${middle(b)} in ${set} against ${middle(a)} in train` }];
}

/** Infinite values count as missing, as they do in training. */
function countUnusable(column: ScalarColumn): number {
  if (column.type !== 'number') return countMissing(column);
  return column.values.reduce((count, value) => count + Number(!Number.isFinite(value)), 0);
}

function compare(pair: Pair): Difference {
  const { set, own, other } = pair;
  const tests =
    own.type === 'text' || own.type === 'boolean'
      ? categoryDifference(pair, valueCounts(own), valueCounts(other as typeof own, own))
      : numberDifference(set, own, other as typeof own);
  const [a, b] = [own, other].map(countUnusable);
  return clearest(a + b > 0 ? [...tests, shareDifference(pair, 'missing', a, b)] : tests);
}

function tablesOf(pairs: Pair[]): [Table, Table] {
  const table = (columns: ScalarColumn[]): Table => ({ rowCount: columns[0] ? columnLength(columns[0]) : 0, columns });
  return [table(pairs.map(({ own }) => own)), table(pairs.map(({ own, other }) => ({ ...other, name: own.name })))];
}

export const shift = defineAnalysis({
  name: 'shift',
  description: 'Columns whose distribution in another set differs from train by more than chance.',
  needs: 'other-set',
  options: {
    alpha: ALPHA,
    min_distance: {
      type: 'float',
      min: 0,
      max: 1,
      default: 0.05,
      description: 'Smaller differences are not findings, however certain they are.',
    },
    joint: { type: 'boolean', default: true, description: 'Also train trees to tell the sets apart.' },
    max_rows: MAX_ROWS,
  },
  async run(whole, options, context) {
    const { notes, ...data } = bounded(whole, options.max_rows, context.seed);
    const ids = new Set(whole.train.columns.filter((column) => trainingRole(column) === 'id').map(({ name }) => name));
    ids.delete(whole.target ?? '');
    if (ids.size > 0) notes.push(`Left out as ids: ${listChoices(ids)}.`);
    const columns = data.train.columns.filter(isScalar).filter(({ name }) => !ids.has(name));
    const others = setsOf(data).slice(1);
    const pairs = others.flatMap(({ set, table }) =>
      columns.flatMap((own): Pair[] => {
        const other = counterpart(own, table) as ScalarColumn | undefined;
        // A test set's target may be left blank.
        const unlabelled = other && own.name === data.target && countMissing(other) === table.rowCount;
        return other && !unlabelled ? [{ set, own, other }] : [];
      }),
    );

    // The joint tests take a fifth of the allowance for false alarms.
    const jointAlpha = options.joint ? options.alpha / 5 : 0;
    const differences = pairs.map(compare);
    const adjusted = holm(differences.map(({ p }) => p));
    const results = pairs
      .map((pair, i) => {
        const shifted = adjusted[i] <= options.alpha - jointAlpha && differences[i].distance >= options.min_distance;
        return { ...pair, ...differences[i], p: adjusted[i], shifted };
      })
      .sort((a, b) => Number(b.shifted) - Number(a.shifted) || a.p - b.p || b.distance - a.distance);
    const found = results.filter(({ shifted }) => shifted);
    const findings = found.map(({ own: { name }, distance, words }): Finding => {
      const severity = distance >= SEVERE_DISTANCE ? 'critical' : 'warning';
      return { severity, columns: [name], message: `${quote(name)} has shifted: ${words}.` };
    });

    for (const { set } of options.joint ? others : []) {
      const steady = results.filter((result) => result.set === set && !result.shifted);
      // Chosen without regard to their differences, which would otherwise leak into the test.
      const names = new Set(steady.map(({ own }) => own.name));
      const chosen = pairs.filter((pair) => pair.set === set && names.has(pair.own.name)).slice(0, MOST_JOINT_COLUMNS);
      const joint = jointShift(tablesOf(chosen), context);
      if (!joint) continue;
      const words = `Trees on ${chosen.length} columns with no shift of their own tell ${set} from train with an AUC of ${joint.auc.toFixed(2)}`;
      notes.push(`${words}; chance gives 0.5.`);
      if (joint.p * others.length <= jointAlpha && 2 * joint.auc - 1 >= 2 * options.min_distance) {
        findings.push({ severity: 'warning', columns: [], message: `${words}.` });
      }
    }
    const rows = results.map(({ own, set, distance, p, shifted }) => {
      return { column: own.name, set, distance, adjusted_p: p, shifted };
    });
    const charts = found.slice(0, CHARTED_COLUMNS).map(({ set, own, other }) => {
      return distributionChart([
        { set: 'train', column: own },
        { set, column: other },
      ]);
    });
    const fields = ['column', 'set', 'distance', 'adjusted_p', 'shifted'];
    return { findings, notes, charts, tables: [{ title: 'Distance from train', fields, rows }] };
  },
});

import { findColumn, isMissing } from '../data/columns.js';
import { takeRows } from '../data/rows.js';
import { indices } from '../math/indices.js';
import { quote } from '../support/errors.js';
import { Random } from '../support/random.js';
import { defineAnalysis, type Finding } from './definition.js';
import { type Groups, groupRows, informativeRows, ranksAmong } from './groups.js';
import { isScalar, type ScalarColumn } from './profile.js';
import { bounded, MAX_ROWS } from './sets.js';
import { percent } from './wording.js';

const FEWEST_ROWS = 10;
const BIN_ROWS = 8;
/** With this many rows outside the target's commonest value, no column nears the thresholds by chance. */
const SAFE_ROWS = 100;
const SHUFFLES = 199;
const CHARTED_COLUMNS = 15;

/** Numbers for a numeric target, and classes from 0 for any other. */
interface Labels {
  values: Float64Array;
  /** Zeros, one for each class. */
  counts?: Int32Array;
}

function labelsOf(target: ScalarColumn, groups: Groups): Labels {
  if (target.type !== 'text') return { values: ranksAmong(groups, target.values) };
  return { values: Float64Array.from(target.codes), counts: new Int32Array(target.dictionary.length) };
}

/** Joins neighbouring numbers into bins. A common value, and the missing ones, keep a bin to themselves. */
function binned(column: ScalarColumn): Groups {
  const { order, starts } = groupRows(column);
  if (column.type === 'text') return { order, starts };
  const size = Math.max(3, Math.min(BIN_ROWS, Math.floor(order.length / 12)));
  const kept = [0];
  for (let i = 1; i < starts.length - 1; i++) {
    const alone = starts[i + 1] - starts[i] >= size || !Number.isFinite(column.values[order[starts[i]]]);
    const open = starts[i] - kept[kept.length - 1];
    if (alone && open === 1 && kept.length > 1) kept.pop();
    if (alone || (open >= size && order.length - starts[i] > 1)) kept.push(starts[i]);
  }
  return { order, starts: [...kept, order.length] };
}

/** The sum of squares about the mean of some rows' labels; for classes, of their indicators. */
function spread({ values, counts }: Labels, order: Int32Array, start: number, end: number): number {
  let sum = 0;
  let squares = 0;
  if (counts) {
    for (let i = start; i < end; i++) squares += 2 * counts[values[order[i]]]++ + 1;
    for (let i = start; i < end; i++) counts[values[order[i]]] = 0;
    return end - start - squares / (end - start);
  }
  for (let i = start; i < end; i++) {
    sum += values[order[i]];
    squares += values[order[i]] ** 2;
  }
  return squares - sum ** 2 / (end - start);
}

/** The leave-one-out R² of the groups' means, so that an id, which only memorises, scores 0. */
function explained(labels: Labels, { order, starts }: Groups, total: number): number {
  let error = 0;
  for (let group = 1; group < starts.length; group++) {
    const size = starts[group] - starts[group - 1];
    if (size === 1) error += total / order.length;
    else error += (size / (size - 1)) ** 2 * spread(labels, order, starts[group - 1], starts[group]);
  }
  return Math.max(0, 1 - error / total);
}

/** A max-statistic permutation test: the best score that any column reached on any shuffle of the labels. */
function bestByChance(labels: Labels, columns: Groups[], total: number, seed: number): number {
  const random = new Random(seed);
  const shuffled = { ...labels, values: labels.values.slice() };
  let best = 0;
  for (let round = 0; round < SHUFFLES; round++) {
    random.shuffle(shuffled.values);
    for (const groups of columns) best = Math.max(best, explained(shuffled, groups, total));
  }
  return best;
}

export const leaks = defineAnalysis({
  name: 'leaks',
  description: 'Columns that predict the target too well on their own.',
  needs: 'target',
  options: {
    threshold: {
      type: 'float',
      min: 0.6,
      max: 1,
      default: 0.9,
      description: "The share of the target's variation that one column must explain. Up to 0.1 less is a warning.",
    },
    max_rows: MAX_ROWS,
  },
  run(data, { threshold, max_rows }, { seed }) {
    const name = data.target ?? '';
    const given = findColumn(data.train, name, 'target');
    if (!isScalar(given)) return { notes: ['The target holds lists or files, so no column was tested.'] };
    const usable = (row: number): boolean =>
      given.type === 'number' ? Number.isFinite(given.values[row]) : !isMissing(given, row);
    const labelled = indices(data.train.rowCount).filter(usable);
    const whole = labelled.length < data.train.rowCount ? takeRows(data.train, labelled) : data.train;
    const { train, notes } = bounded({ train: whole }, max_rows, seed);
    const target = findColumn(train, name) as ScalarColumn;
    const targetGroups = groupRows(target);
    const informative = informativeRows(targetGroups);
    if (train.rowCount < FEWEST_ROWS || informative === 0) {
      return { notes: [`No column was tested: that takes ${FEWEST_ROWS} labelled rows and two values of the target.`] };
    }

    const labels = labelsOf(target, targetGroups);
    const total = spread(labels, targetGroups.order, 0, train.rowCount);
    const columns = train.columns.filter(isScalar).filter((column) => column !== target);
    const groups = columns.map(binned);
    const rows = columns
      .map((column, i) => ({ column: column.name, explained: explained(labels, groups[i], total) }))
      .sort((a, b) => b.explained - a.explained);
    const suspects = rows.filter((row) => row.explained >= threshold - 0.1);
    const chance = suspects.length > 0 && informative < SAFE_ROWS ? bestByChance(labels, groups, total, seed) : 0;
    const certain = suspects.filter((row) => row.explained > chance + 1e-9);
    if (certain.length < suspects.length) {
      notes.push(
        `With so few rows, a column explained ${percent(chance)} of a shuffled target; only more is a finding.`,
      );
    }
    const findings = certain.map(({ column, explained: share }): Finding => {
      const [severity, verb] =
        share >= threshold ? (['critical', 'probably leaks'] as const) : (['warning', 'may leak'] as const);
      const message = `${quote(column)} ${verb} the target: alone it explains ${percent(share)} of ${quote(name)}.`;
      return { severity, columns: [column], message };
    });
    const title = 'Share of the target that each column explains alone';
    const best = rows.slice(0, CHARTED_COLUMNS);
    const series = [{ name: 'train', values: best.map((row) => row.explained) }];
    return {
      findings,
      notes,
      tables: [{ title, fields: ['column', 'explained'], rows }],
      charts: [{ kind: 'bars', title, shares: true, labels: best.map((row) => row.column), series }],
    };
  },
});

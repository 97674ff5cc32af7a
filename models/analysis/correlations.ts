import { normalCdf } from '../math/normal.js';
import { quote } from '../support/errors.js';
import { type Chart, defineAnalysis, type Finding, type ResultTable } from './definition.js';
import { type Groups, groupRows, informativeRows, ranksAmong } from './groups.js';
import { isNumeric } from './profile.js';
import { ALPHA, bounded, MAX_ROWS } from './sets.js';

const CHARTED_COLUMNS = 24;
const LISTED_PAIRS = 100;

interface Variable {
  name: string;
  values: Float64Array;
  groups: Groups;
  ranks: Float64Array;
  complete: boolean;
  informative: number;
}

interface Correlation {
  correlation: number;
  rows: number;
}

/** Pearson's, over the rows where both are present. */
function linear(a: Float64Array, b: Float64Array): Correlation {
  let [rows, sumA, sumB, product, squaresA, squaresB] = [0, 0, 0, 0, 0, 0];
  // Taking off the first pair keeps the sums of squares exact enough, and at exactly 0 for a constant.
  const first = a.findIndex((value, row) => Number.isFinite(value + b[row]));
  const [originA, originB] = [a[first], b[first]];
  for (let row = 0; row < a.length; row++) {
    const x = a[row] - originA;
    const y = b[row] - originB;
    if (!Number.isFinite(x + y)) continue;
    rows++;
    sumA += x;
    sumB += y;
    product += x * y;
    squaresA += x * x;
    squaresB += y * y;
  }
  const scale = Math.sqrt(squaresA - sumA ** 2 / rows) * Math.sqrt(squaresB - sumB ** 2 / rows);
  return { rows, correlation: Math.max(-1, Math.min(1, (product - (sumA * sumB) / rows) / scale)) };
}

const METHODS = {
  pearson: (a: Variable, b: Variable): Correlation => linear(a.values, b.values),
  spearman(a: Variable, b: Variable): Correlation {
    if (a.complete && b.complete) return linear(a.ranks, b.ranks);
    if (a.complete) return linear(ranksAmong(a.groups, b.values), b.ranks);
    if (b.complete) return linear(a.ranks, ranksAmong(b.groups, a.values));
    const both = a.ranks.map((rank, row) => rank + b.ranks[row]);
    return linear(ranksAmong(a.groups, both), ranksAmong(b.groups, both));
  },
};

const strength = ({ correlation }: Correlation): number => Math.abs(correlation) || 0;

/** By Fisher's transformation. Rows that share a column's commonest value are not counted, which is cautious. */
function pValue(pair: Correlation & { a: Variable; b: Variable }): number {
  const rows = Math.min(pair.rows, 2 * pair.a.informative, 2 * pair.b.informative);
  return rows < 10 ? 1 : 2 * normalCdf(-Math.atanh(Math.min(0.999, strength(pair))) * Math.sqrt((rows - 3) / 1.06));
}

export const correlations = defineAnalysis({
  name: 'correlations',
  description: 'Correlations of the numbers, times and booleans in train, with each other and with the target.',
  options: {
    method: {
      type: 'choice',
      values: ['spearman', 'pearson'],
      default: 'spearman',
      description: 'Of ranks, or of values.',
    },
    threshold: { type: 'float', min: 0, max: 1, default: 0.9, description: 'The strength that is a finding.' },
    alpha: ALPHA,
    max_columns: {
      type: 'int',
      min: 2,
      max: 500,
      default: 60,
      description: 'Columns to compare with each other: those closest to the target, or else the first.',
    },
    max_rows: MAX_ROWS,
  },
  run(data, options, { seed }) {
    const { train, notes } = bounded({ train: data.train }, options.max_rows, seed);
    const variables = train.columns.filter(isNumeric).flatMap((column): Variable[] => {
      const { name, values } = column;
      const groups = groupRows(column);
      const informative = informativeRows(groups);
      const complete = values.every(Number.isFinite);
      return informative > 0
        ? [{ name, values, groups, informative, complete, ranks: ranksAmong(groups, values) }]
        : [];
    });
    if (variables.length < 2) return { notes: ['There are fewer than two numeric columns that vary.'] };
    const correlate = METHODS[options.method];
    const tables: ResultTable[] = [];
    let ordered = variables;
    const target = variables.find(({ name }) => name === data.target);
    if (target) {
      const near = variables.filter((own) => own !== target).map((own) => ({ own, ...correlate(own, target) }));
      near.sort((a, b) => strength(b) - strength(a));
      const rows = near.map(({ own, ...found }) => ({ column: own.name, ...found }));
      tables.push({ title: 'With the target', fields: ['column', 'correlation', 'rows'], rows });
      ordered = [target, ...near.map(({ own }) => own)];
    }
    const kept = ordered.slice(0, options.max_columns);
    if (kept.length < ordered.length)
      notes.push(`Compared ${kept.length} of ${ordered.length} columns with each other.`);

    const below = kept.map((b, j) => kept.slice(0, j).map((a) => ({ a, b, ...correlate(a, b) })));
    const pairs = below.flat().filter(({ a }) => a !== target);
    pairs.sort((x, y) => strength(y) - strength(x));
    const findings = pairs
      .filter((pair) => strength(pair) >= options.threshold && pValue(pair) * pairs.length <= options.alpha)
      .map(({ a, b, correlation }): Finding => {
        const message = `${quote(a.name)} and ${quote(b.name)} have a correlation of ${correlation.toFixed(2)}.`;
        return { severity: 'info', columns: [a.name, b.name], message };
      });
    const rows = pairs
      .slice(0, LISTED_PAIRS)
      .map(({ a, b, ...found }) => ({ column: a.name, other: b.name, ...found }));
    tables.push({ title: 'Strongest pairs of features', fields: ['column', 'other', 'correlation', 'rows'], rows });
    const labels = kept.slice(0, CHARTED_COLUMNS).map(({ name }) => name);
    const at = (i: number, j: number): number => (i === j ? 1 : below[Math.max(i, j)][Math.min(i, j)].correlation);
    const series = labels.map((name, i) => ({ name, values: labels.map((_, j) => at(i, j)) }));
    const title = `${options.method === 'spearman' ? 'Spearman' : 'Pearson'} correlation`;
    return { findings, notes, tables, charts: [{ kind: 'heatmap', title, labels, series } satisfies Chart] };
  },
});

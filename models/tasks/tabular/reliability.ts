// Whether a model's probabilities, intervals and label sets come true.

import { findNamed, numberColumn, tableOf } from '../../data/columns.js';
import type { Table } from '../../data/table.js';
import { weightedMean } from '../../math/weighted.js';
import { INTERVAL, LABEL_SET } from './answers.js';
import { isClassification, outputWidth, readLabels } from './goal.js';
import type { Outcome } from './metrics.js';

const BINS = 10;

interface Claims {
  /** What the model said of each row, and what then happened. */
  said: Float64Array;
  happened: Float64Array;
  /** The bin of each row. */
  bins: ArrayLike<number>;
}

function classClaims({ goal, labels, outputs }: Outcome): Claims {
  const width = outputWidth(goal);
  const classes = labels.map((_, row) => {
    const own = outputs.subarray(row * width, (row + 1) * width);
    return goal.kind === 'binary' ? goal.positive : own.indexOf(Math.max(...own));
  });
  const said = classes.map((k, row) => outputs[row * width + k]);
  const happened = classes.map((k, row) => Number(labels[row] === k));
  return { said, happened, bins: said.map((share) => Math.min(BINS - 1, Math.floor(share * BINS))) };
}

function valueClaims({ labels, predicted }: Outcome): Claims {
  const sorted = predicted.toSorted();
  const edges = Array.from({ length: BINS - 1 }, (_, i) => sorted[Math.floor(((i + 1) * sorted.length) / BINS)]);
  return {
    said: predicted,
    happened: labels,
    bins: predicted.map((value) => edges.filter((edge) => edge <= value).length),
  };
}

/**
 * The table of a reliability diagram. Rows are binned by the positive class's probability, by the likeliest class's,
 * or by tenths of the predicted values.
 */
export function calibrationTable(outcome: Outcome): Table | undefined {
  if (outcome.outputs.length === 0) return undefined;
  const { said, happened, bins } = isClassification(outcome.goal) ? classClaims(outcome) : valueClaims(outcome);
  const sums = Array.from({ length: BINS }, () => ({
    from: Infinity,
    to: -Infinity,
    rows: 0,
    weight: 0,
    said: 0,
    happened: 0,
  }));
  for (const [row, value] of said.entries()) {
    const [bin, weight] = [sums[bins[row]], outcome.weights?.[row] ?? 1];
    bin.from = Math.min(bin.from, value);
    bin.to = Math.max(bin.to, value);
    bin.rows++;
    bin.weight += weight;
    bin.said += weight * value;
    bin.happened += weight * happened[row];
  }
  const used = sums.filter(({ rows }) => rows > 0);
  const fields: [string, (bin: (typeof used)[number]) => number][] = [
    ['from', (bin) => bin.from],
    ['to', (bin) => bin.to],
    ['rows', (bin) => bin.rows],
    ['predicted', (bin) => bin.said / bin.weight],
    ['observed', (bin) => bin.happened / bin.weight],
  ];
  return tableOf(fields.map(([name, value]) => numberColumn(name, used.map(value))));
}

/** How often the intervals or label sets among the predictions, if there are any, hold the truth, and their size. */
export function coverageScores({ goal, labels, weights }: Outcome, predictions: Table): Record<string, number> {
  const mean = (of: (label: number, row: number) => number | boolean): number =>
    weightedMean(
      labels.map((label, row) => Number(of(label, row))),
      weights,
    );
  const [lower, upper, sets] = [...INTERVAL, LABEL_SET].map((name) => findNamed(predictions.columns, name));
  if (isClassification(goal)) {
    if (sets?.type !== 'list') return {};
    const { offsets } = sets;
    const classes = readLabels(goal, sets.items).labels;
    return {
      coverage: mean((label, row) => classes.subarray(offsets[row], offsets[row + 1]).includes(label)),
      set_size: mean((_, row) => offsets[row + 1] - offsets[row]),
    };
  }
  if (lower?.type !== 'number' || upper?.type !== 'number') return {};
  return {
    coverage: mean((label, row) => lower.values[row] <= label && label <= upper.values[row]),
    interval_width: mean((_, row) => upper.values[row] - lower.values[row]),
  };
}

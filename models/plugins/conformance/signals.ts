import type { ProblemSpec } from '../../core/problem.js';
import type { Dataset } from '../../data/dataset.js';
import type { Column } from '../../data/table.js';
import { Random } from '../../support/random.js';

/** Small data with a known pattern, and the score that shows a model has found it. */
export interface Signal {
  problem: ProblemSpec;
  train: Dataset;
  /** Scored by the task's Evaluate. */
  test: Dataset;
  /** Several rows or series to predict. */
  inputs: Dataset;
  learned: { metric: string; atMost?: number; atLeast?: number };
}

const HORIZON = 6;
const SEASON = 12;

function seriesSignal(amplitude: number, atMost: number): Signal {
  const random = new Random(1);
  const whole = Array.from({ length: 8 }, (_, index) => {
    const level = 20 + 10 * index;
    const values = new Float64Array(96 + 5 * index).map((_, t) => {
      return level * (1 + amplitude * Math.sin((2 * Math.PI * (t + index)) / SEASON) + 0.02 * random.normal());
    });
    return { id: `s${index}`, start: '2010-01-01', values };
  });
  const history = whole.map((series) => ({ ...series, values: series.values.slice(0, -HORIZON) }));
  return {
    problem: { horizon: HORIZON, frequency: 'MS' },
    train: { kind: 'series', series: history },
    test: { kind: 'series', series: whole },
    inputs: { kind: 'series', series: history.slice(0, 4) },
    learned: { metric: 'ND', atMost },
  };
}

/** Monthly series with a yearly wave. Forecasting each series' mean scores an ND of about 0.32. */
export function seasonalSignal(): Signal {
  return seriesSignal(0.5, 0.12);
}

/** Flat series at different levels, for models with no season. The mean of all series scores an ND of about 0.36. */
export function levelSignal(): Signal {
  return seriesSignal(0, 0.05);
}

type Labeller = (strengths: Float64Array) => Column;

function rows(count: number, seed: number, label?: Labeller): Dataset {
  const random = new Random(seed);
  const [x, y, noise] = [0, 1, 2].map(() => new Float64Array(count).map(() => random.normal()));
  const codes = new Int32Array(count).map(() => random.int(3));
  const strengths = x.map((value, row) => 2 * value - y[row] + (codes[row] - 1) + 0.2 * random.normal());
  const columns: Column[] = [
    { type: 'number', name: 'x', values: x },
    { type: 'number', name: 'y', values: y },
    { type: 'number', name: 'noise', values: noise },
    { type: 'text', name: 'group', codes, dictionary: ['red', 'green', 'blue'] },
  ];
  return { kind: 'table', table: { rowCount: count, columns: label ? [...columns, label(strengths)] : columns } };
}

function tableSignal(label: Labeller, learned: Signal['learned']): Signal {
  const problem = { targets: ['label'] };
  return { problem, train: rows(400, 1, label), test: rows(200, 2, label), inputs: rows(5, 3), learned };
}

/** Two classes split by a noisy plane. Chance scores a ROC AUC of 0.5. */
export function classificationSignal(): Signal {
  const label: Labeller = (strengths) => {
    const codes = Int32Array.from(strengths, (strength) => Number(strength > 0));
    return { type: 'text', name: 'label', codes, dictionary: ['stay', 'leave'] };
  };
  return tableSignal(label, { metric: 'roc_auc', atLeast: 0.9 });
}

/** A noisy plane. The mean scores an RMSE of about 2.4. */
export function regressionSignal(): Signal {
  return tableSignal((values) => ({ type: 'number', name: 'label', values }), { metric: 'rmse', atMost: 1.2 });
}

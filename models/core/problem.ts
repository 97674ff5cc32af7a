import type { SeriesLayout } from '../data/series.js';
import type { Cell } from '../data/table.js';
import { invalidInput, quote } from '../support/errors.js';

/** What the user wants learned, before it is checked against the data. */
export interface ProblemSpec extends SeriesLayout {
  /** A task, or one of its kinds, such as `binary`. Inferred when absent. */
  task?: string;
  /** The metric that drives selection. */
  metric?: string;
  /** Reported beside it. */
  extraMetrics?: string[];
  quantiles?: number[];
  /** The share of rows to hold out when no validation data is given. */
  validationFraction?: number;

  horizon?: number;
  seasonLength?: number;
  horizonWeights?: number[];

  /** The positive class, or the label that means a match. */
  positiveLabel?: Cell;
  weightColumn?: string;

  queryColumn?: string;
  responseColumn?: string;
}

/** Checked training data and its goal, as plain data. Each task extends it. */
export interface Problem {
  task: string;
  metric: string;
}

/** The fields that only some tasks read. */
const SPECIAL_FIELDS: [tasks: string[], fields: (keyof ProblemSpec)[]][] = [
  [['forecasting'], ['horizon', 'timeColumn', 'timeOfDayColumn', 'frequency', 'timeZone', 'known', 'past', 'statics']],
  [['forecasting'], ['layout', 'matrixLayout', 'aggregate', 'seasonLength', 'horizonWeights']],
  [['forecasting', 'tabular'], ['quantiles']],
  [
    ['tabular', 'matching'],
    ['positiveLabel', 'weightColumn'],
  ],
  [['matching'], ['queryColumn', 'responseColumn']],
];

/** A warning for each group of fields that the task will not read, such as a time column with no horizon. */
export function unreadFieldWarnings(spec: ProblemSpec, task: string): string[] {
  return SPECIAL_FIELDS.flatMap(([tasks, fields]) => {
    const given = tasks.includes(task) ? [] : fields.filter((field) => String(spec[field] ?? '') !== '');
    if (given.length === 0) return [];
    const names = given.map((field) => `problem.${field.replace(/[A-Z]/g, '_$&').toLowerCase()}`).join(', ');
    const hint = tasks.includes('forecasting') && spec.horizon === undefined ? '; a horizon selects forecasting' : '';
    return [`the task is ${task}, which ignores ${names} (for ${tasks.join(' and ')} only)${hint}`];
  });
}

export function checkValidationFraction({ validationFraction: fraction }: ProblemSpec): void {
  if (fraction === undefined || (fraction > 0 && fraction < 1)) return;
  throw invalidInput('problem.validation_fraction', `must lie strictly between 0 and 1, got ${quote(fraction)}`);
}

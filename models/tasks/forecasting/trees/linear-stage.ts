import { dot, solvePositive } from '../../../math/cholesky.js';
import { spreadRows } from '../../../math/indices.js';
import type { StepRows } from './rows.js';

/** Ridge regressions that the trees start from, since trees are poor at weighted sums of lags. */
export interface LinearStage {
  /** The regression of each step. Far steps share one. */
  groups: Int32Array;
  coefficients: Float64Array[];
}

const ROWS_A_COEFFICIENT = 40;
const MOST_GROUPS = 16;
const MOST_ROWS = 60_000;
const LARGEST_INPUT = 30;
/** In rows: the pull of each regression towards the guess. */
const RIDGE = 20;

function readInputs({ features }: StepRows, row: number, inputs: Float64Array): void {
  for (let i = 0; i < inputs.length; i++)
    inputs[i] = Math.max(-LARGEST_INPUT, Math.min(LARGEST_INPUT, features.columns[i][row])) || 0;
}

/** One step of reweighted least squares towards the least absolute error. */
function improve(stage: LinearStage, rows: StepRows, sample: Int32Array): Float64Array[] {
  const size = rows.linearCount;
  const grams = stage.coefficients.map(() => new Float64Array(size * size));
  const moments = stage.coefficients.map(() => new Float64Array(size));
  const inputs = new Float64Array(size);
  for (const row of sample) {
    const group = stage.groups[rows.steps[row]];
    const gram = grams[group];
    readInputs(rows, row, inputs);
    const error = rows.labels[row] - dot(inputs, stage.coefficients[group]);
    const weight = rows.weights[row] / Math.sqrt(error * error + 0.25);
    for (let i = 0; i < size; i++) {
      const scaled = weight * inputs[i];
      moments[group][i] += scaled * rows.labels[row];
      for (let j = 0, at = i * size; j <= i; j++, at++) gram[at] += scaled * inputs[j];
    }
  }
  for (const [group, gram] of grams.entries()) {
    for (let i = 0; i < size; i++) gram[i * size + i] += RIDGE;
    solvePositive(gram, size, [moments[group]]);
  }
  return moments;
}

export function fitLinearStage(rows: StepRows, horizon: number): LinearStage {
  const sample = spreadRows(rows.labels.length, MOST_ROWS);
  const count = Math.max(
    1,
    Math.min(horizon, MOST_GROUPS, Math.floor(sample.length / (ROWS_A_COEFFICIENT * rows.linearCount))),
  );
  const groups = new Int32Array(horizon).map((_, step) => Math.min(step, Math.floor(count * (step / horizon) ** 0.6)));
  const stage: LinearStage = {
    groups,
    coefficients: Array.from({ length: count }, () => new Float64Array(rows.linearCount)),
  };
  stage.coefficients = improve(stage, rows, sample);
  stage.coefficients = improve(stage, rows, sample);
  return stage;
}

/** Moves each row's guess to the regression's forecast, in place, and adds the move as a feature. */
export function applyLinearStage({ groups, coefficients }: LinearStage, rows: StepRows): StepRows {
  const { columns, categoryCounts, rowCount } = rows.features;
  const inputs = new Float64Array(rows.linearCount);
  const moves = new Float32Array(rowCount);
  for (let row = 0; row < rowCount; row++) {
    readInputs(rows, row, inputs);
    moves[row] = dot(inputs, coefficients[groups[rows.steps[row]]]);
    rows.labels[row] -= moves[row];
    rows.guesses[row] += moves[row] * rows.scales[row];
  }
  for (const column of columns.slice(0, rows.levelCount))
    for (let row = 0; row < rowCount; row++) column[row] -= moves[row];
  columns.push(moves);
  categoryCounts.push(0);
  return rows;
}

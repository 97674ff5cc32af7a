import type { Samples } from '../../../data/feature-matrix.js';
import type { Series } from '../../../data/series.js';
import type { Random } from '../../../support/random.js';
import { seasonalError } from '../metrics/scales.js';
import type { ForecastGoal, Validation } from '../problem.js';
import { lagsOf } from './lags.js';
import { categoryCountsOf, WindowFeatures } from './window-features.js';

/** Some steps of one series after one cutoff. */
export interface Cut {
  series: Series;
  cutoff: number;
  steps: number[];
}

/** A row for each step. A label is how far the truth lies from the guess, in units of the row's scale. */
export interface StepRows extends Samples {
  weights: Float64Array;
  steps: Int32Array;
  guesses: Float64Array;
  scales: Float64Array;
  /** The first features are levels, and the linear stage reads them and the changes that follow. */
  levelCount: number;
  linearCount: number;
}

/** Steps of one window are much alike, so more windows with fewer steps each teach more. */
const STEPS_A_CUT = 8;
const ALIGNED_SHARE = 0.6;
const LARGEST_LABEL = 50;
const LARGEST_WEIGHT = 5;

function stepsOf(horizon: number, block: number, blocks: number): number[] {
  return Array.from({ length: Math.ceil((horizon - block) / blocks) }, (_, i) => block + i * blocks);
}

/**
 * A window with no change over a season has another guess and another unit, so its errors are outliers that would skew
 * the quantiles of all others. Only a series under two seasons long, whose forecast may be of that kind, gives such cuts.
 */
function shortestHistory(length: number, { horizon, seasonLength }: ForecastGoal): number {
  const seasonal = seasonLength > 1 && length >= 2 * seasonLength;
  return Math.max(seasonal ? seasonLength + 1 : 1, Math.min(2 * horizon, length >> 2));
}

/**
 * Draws distinct cuts, recent ones more often. Most lie a whole number of horizons before the end, since forecasts
 * tend to be made at one time of day. `reach` gives how far back from its end a series may be cut.
 */
export function drawCuts(all: Series[], goal: ForecastGoal, rowCount: number, random: Random, reach?: number[]): Cut[] {
  const { horizon } = goal;
  const blocks = Math.ceil(horizon / STEPS_A_CUT);
  const drawn = new Set<string>();
  const cuts: Cut[] = [];
  for (let rows = 0, misses = 0; rows < rowCount && misses < 50; misses++) {
    const index = random.int(all.length);
    const series = all[index];
    const { length } = series.values;
    const shortest = shortestHistory(length, goal);
    const age = 1 + Math.floor(Math.min(reach?.[index] ?? length, length - shortest) * random.uniform() ** 2);
    const cutoff = length - (random.uniform() < ALIGNED_SHARE ? horizon * Math.ceil(age / horizon) : age);
    const block = random.int(blocks);
    const key = `${index} ${cutoff} ${block}`;
    if (cutoff < shortest || drawn.has(key)) continue;
    drawn.add(key);
    const steps = stepsOf(horizon, block, blocks).filter((step) => Number.isFinite(series.values[cutoff + step]));
    if (steps.length === 0) continue;
    cuts.push({ series, cutoff, steps });
    rows += steps.length;
    misses = 0;
  }
  return cuts;
}

/** The validation windows, with fewer of their steps when they would give over `rowCount` rows. */
export function validationCuts({ series, windows }: Validation, horizon: number, rowCount: number): Cut[] {
  const total = windows.reduce((sum, count) => sum + count * horizon, 0);
  const blocks = Math.min(horizon, Math.ceil(total / rowCount));
  return series.flatMap((one, i) =>
    Array.from({ length: windows[i] }, (_, window): Cut => {
      const cutoff = one.values.length - (window + 1) * horizon;
      const steps = stepsOf(horizon, (i + window) % blocks, blocks).filter((step) =>
        Number.isFinite(one.values[cutoff + step]),
      );
      return { series: one, cutoff, steps };
    }),
  );
}

/** With `labelled`, cuts with nothing observed before them are left out, and a row's weight makes its error a MASE. */
export function buildRows(cuts: Cut[], goal: ForecastGoal, labelled: boolean): StepRows {
  const lags = lagsOf(goal);
  const most = cuts.reduce((sum, { steps }) => sum + steps.length, 0);
  const [labels, weights, guesses, scales] = [0, 1, 2, 3].map(() => new Float64Array(most));
  const steps = new Int32Array(most);
  const columns: Float32Array[] = [];
  const seriesScales = new Map<Series, number>();
  let [count, levelCount, linearCount] = [0, 0, 0];
  for (const { series, cutoff, steps: wanted } of cuts) {
    const window = new WindowFeatures(series, cutoff, goal, lags);
    if (labelled && Number.isNaN(window.scale)) continue;
    if (labelled && !seriesScales.has(series))
      seriesScales.set(series, seasonalError(series.values, goal.seasonLength));
    const weight = Math.min(LARGEST_WEIGHT, window.scale / (seriesScales.get(series) || window.scale));
    for (const step of wanted) {
      const { guess, levels, changes, others } = window.at(step);
      levelCount = levels.length;
      linearCount = levelCount + changes.length;
      while (columns.length < linearCount + others.length) columns.push(new Float32Array(most));
      for (let i = 0; i < levelCount; i++) columns[i][count] = levels[i];
      for (let i = 0; i < changes.length; i++) columns[levelCount + i][count] = changes[i];
      for (let i = 0; i < others.length; i++) columns[linearCount + i][count] = others[i];
      if (labelled) {
        const label = (series.values[cutoff + step] - guess) / window.scale;
        labels[count] = Math.max(-LARGEST_LABEL, Math.min(LARGEST_LABEL, label));
        weights[count] = Math.max(1e-6, weight * (goal.horizonWeights?.[step] ?? 1));
      }
      guesses[count] = guess;
      scales[count] = window.scale;
      steps[count++] = step;
    }
  }
  const categories = categoryCountsOf(goal);
  const categoryCounts = columns.map((_, i) => categories[i - linearCount] ?? 0);
  const features = { rowCount: count, columns: columns.map((column) => column.subarray(0, count)), categoryCounts };
  return {
    features,
    labels: labels.subarray(0, count),
    weights: weights.subarray(0, count),
    steps,
    guesses,
    scales,
    levelCount,
    linearCount,
  };
}

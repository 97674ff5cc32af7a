import { takeMatrixRows } from '../../../data/feature-matrix.js';
import { gather, indices, spreadRows } from '../../../math/indices.js';
import { sortedQuantile } from '../../../math/sorted-quantile.js';
import { weightedMean } from '../../../math/weighted.js';
import { DECILES } from '../../../support/quantile-levels.js';
import { type BoostedTrees, Booster, boostedPredictor } from '../../../trees/booster.js';
import { DEFAULT_BOOSTING } from '../../../trees/hyperparameters.js';
import type { ForecastModel, RawForecast } from '../forecaster/definition.js';
import type { ForecastGoal } from '../problem.js';
import { applyLinearStage, type LinearStage } from './linear-stage.js';
import { buildRows, type StepRows } from './rows.js';

/** How far the truth tends to lie from the median. */
export interface Spread {
  /** Predicts the logarithm of the size of the error. */
  trees: BoostedTrees;
  /** At each of `LEVELS`, in units of that size. */
  offsets: number[];
}

export interface TreeForecaster {
  linear: LinearStage;
  /** Their sum corrects the linear stage's forecast. */
  corrections: BoostedTrees[];
  spread: Spread;
}

const LEVELS = [0.01, 0.025, 0.05, ...DECILES, 0.95, 0.975, 0.99];
const SPREAD_ROWS = 30_000;
const SPREAD_ROUNDS = 40;
const SPREAD_SETTINGS = {
  ...DEFAULT_BOOSTING,
  learningRate: 0.12,
  leaves: 12,
  minLeafRows: 100,
  columnFraction: 0.3,
  bins: 31,
};
/** Rows are built for this many steps at a time, which bounds the memory of a large request. */
const CHUNK_ROWS = 20_000;

export function fitSpread(rows: StepRows, predictions: Float64Array, seed: number): Spread {
  const sample = spreadRows(rows.labels.length, SPREAD_ROWS);
  const errors = gather(rows.labels, sample).map((label, i) => label - predictions[sample[i]]);
  const floor = 0.1 * weightedMean(errors.map(Math.abs)) || 1e-9;
  const train = {
    features: takeMatrixRows(rows.features, sample),
    labels: errors.map((error) => Math.log(Math.abs(error) + floor)),
  };
  const booster = new Booster({ train, loss: { name: 'squared' } }, SPREAD_SETTINGS, { seed });
  while (booster.rounds < SPREAD_ROUNDS) booster.addRound();
  const sizes = booster.predictions('train');
  const standard = errors.map((error, i) => error / Math.exp(sizes[i])).sort();
  const median = sortedQuantile(standard, 0.5);
  return { trees: booster.model(), offsets: LEVELS.map((level) => sortedQuantile(standard, level) - median) };
}

export function loadTreeForecaster({ linear, corrections, spread }: TreeForecaster, goal: ForecastGoal): ForecastModel {
  const { horizon } = goal;
  const correctors = corrections.map(boostedPredictor);
  const predictSpread = boostedPredictor(spread.trees);
  const steps = Array.from(indices(horizon));
  const chunk = Math.ceil(CHUNK_ROWS / horizon);
  return {
    forecast(all) {
      const forecasts: RawForecast[] = [];
      for (let first = 0; first < all.length; first += chunk) {
        const cuts = all.slice(first, first + chunk).map((series) => ({ series, cutoff: series.values.length, steps }));
        const { features, guesses, scales } = applyLinearStage(linear, buildRows(cuts, goal, false));
        const moves = correctors.map((correct) => correct(features));
        const sizes = predictSpread(features);
        for (let i = 0; i < cuts.length; i++) {
          const quantiles = new Float64Array(LEVELS.length * horizon);
          for (let step = 0, row = i * horizon; step < horizon; step++, row++) {
            const median = moves.reduce((sum, own) => sum + own[row], 0);
            const size = Math.exp(sizes[row]);
            for (const [level, offset] of spread.offsets.entries()) {
              quantiles[level * horizon + step] = guesses[row] + scales[row] * (median + size * offset);
            }
          }
          forecasts.push({ levels: LEVELS, quantiles });
        }
      }
      return forecasts;
    },
  };
}

import type { Hyperparameter } from '../../../core/hyperparameters.js';
import { lastValues, withoutGaps } from '../../../math/gaps.js';
import type { ForecastModel } from '../forecaster/definition.js';
import { type GaussianForecast, gaussianQuantiles } from '../forecaster/gaussian.js';
import { repeatSeason } from '../forecaster/repeat.js';
import { type ForecastGoal, LONGEST_SEASON } from '../problem.js';
import { modelSeason } from '../seasons.js';

export const SEASON_LENGTH = {
  type: 'int',
  min: 1,
  max: LONGEST_SEASON,
  description: "Steps in a season. The problem's season length by default, or 7 for daily data.",
} as const satisfies Hyperparameter;

export const CONTEXT_LENGTH = {
  type: 'int',
  min: 4,
  max: 100_000,
  description: 'The most recent points that are fitted. By default 2,500, or four seasons if that is more.',
} as const satisfies Hyperparameter;

export interface SeasonalSettings {
  season_length?: number;
  context_length?: number;
}

/** Fits values that have no gaps, are not all equal, and have a mean absolute size of 1. */
export type SeriesFitter = (values: Float64Array, season: number, horizon: number) => GaussianForecast | undefined;

function fitScaled(
  values: Float64Array,
  season: number,
  horizon: number,
  fitter: SeriesFitter,
): GaussianForecast | undefined {
  if (values.every((value) => value === values[0])) return repeatSeason(values, 1, horizon);
  let scale = 0;
  for (let t = 0; t < values.length; t++) scale += Math.abs(values[t]) / values.length;
  const scaled = new Float64Array(values.length);
  for (let t = 0; t < values.length; t++) scaled[t] = values[t] / scale;
  const forecast = fitter(scaled, season, horizon);
  for (let step = 0; forecast && step < horizon; step++) {
    forecast.mean[step] *= scale;
    forecast.deviation[step] *= scale;
  }
  return forecast;
}

/** A model that fits each series on its own, when it is forecast. */
export function perSeriesModel(
  goal: ForecastGoal,
  settings: SeasonalSettings,
  minHistory: number,
  fitter: SeriesFitter,
): ForecastModel {
  const season = settings.season_length ?? modelSeason(goal);
  const context = settings.context_length ?? Math.max(2_500, 4 * season);
  return {
    minHistory,
    forecast: (series, { horizon, levels }) =>
      series.map((one) => {
        const values = withoutGaps(lastValues(one.values, context), season);
        const forecast = values.length >= minHistory ? fitScaled(values, season, horizon, fitter) : undefined;
        return forecast && gaussianQuantiles(forecast, levels);
      }),
  };
}

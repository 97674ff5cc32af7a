import { defineForecaster } from '../forecaster/define.js';
import type { ForecastModel } from '../forecaster/definition.js';
import { gaussianQuantiles } from '../forecaster/gaussian.js';
import { repeatSeason } from '../forecaster/repeat.js';
import { modelSeason } from '../seasons.js';
import { SEASON_LENGTH } from './per-series.js';

function repeating(season: number): ForecastModel {
  return {
    forecast: (series, { horizon, levels }) =>
      series.map(({ values }) =>
        values.length < season ? undefined : gaussianQuantiles(repeatSeason(values, season, horizon), levels),
      ),
  };
}

export const naive = defineForecaster({
  name: 'naive',
  description: 'Repeats the last value, with the intervals of a random walk.',
  hyperparameters: {},
  learning: 'per-series',
  fit: () => ({ state: null }),
  load: () => repeating(1),
});

export const seasonalNaive = defineForecaster({
  name: 'seasonal-naive',
  description: 'Repeats the last season, with the intervals of a seasonal random walk.',
  hyperparameters: { season_length: SEASON_LENGTH },
  learning: 'per-series',
  format: 2,
  fit: (problem, { season_length }) => ({ state: season_length ?? modelSeason(problem) }),
  // Format 1 stored no season, and did not look for the week in daily data.
  load: (season: number | null, { goal, hyperparameters }) =>
    repeating(season ?? hyperparameters.season_length ?? goal.seasonLength),
});

import { seasonalIndices } from '../../../math/decomposition.js';
import { isPositive, straightLine } from '../../../math/moments.js';
import { invalidInput } from '../../../support/errors.js';
import { defineForecaster } from '../forecaster/define.js';
import { type EtsForm, EtsModel } from './ets-model.js';
import { CONTEXT_LENGTH, perSeriesModel, SEASON_LENGTH } from './per-series.js';

const ERRORS = ['additive', 'multiplicative'] as const;
const TRENDS = ['none', 'additive', 'damped'] as const;
const SEASONALS = ['none', 'additive', 'multiplicative'] as const;
const SLOW_LEVEL = 0.25;
/** The share of the other model's error that one with a slow level must get under. */
const SLOW_LEVEL_MARGIN = 0.8;
const MOST_STEPS_AHEAD = 24;

type Choices = { [Part in 'error' | 'trend' | 'seasonal']?: EtsForm[Part] | 'auto' };

function allowed<Value extends string>(all: readonly Value[], chosen: Value | 'auto' = 'auto'): readonly Value[] {
  return chosen === 'auto' ? all : [chosen];
}

function startingIndices(values: Float64Array, season: number, seasonal: EtsForm['seasonal']): Float64Array {
  if (seasonal === 'none') return new Float64Array(1);
  if (values.length >= 2 * season) return seasonalIndices(values, season, seasonal === 'multiplicative');
  const { intercept, slope } = straightLine(values);
  return values
    .slice(0, season)
    .map((value, t) => (seasonal === 'additive' ? value - intercept - slope * t : value / (intercept + slope * t)));
}

/** The model with the lowest AICc among those that the choices and the series allow. */
function bestByAicc(
  values: Float64Array,
  season: number,
  choices: Choices,
  fastestLevel: number,
): EtsModel | undefined {
  const positive = isPositive(values);
  let best: EtsModel | undefined;
  for (const seasonal of allowed(SEASONALS, choices.seasonal)) {
    if (seasonal !== 'none' && (season === 1 || values.length <= season)) continue;
    if (seasonal === 'multiplicative' && !positive) continue;
    const indices = startingIndices(values, season, seasonal);
    for (const trend of allowed(TRENDS, choices.trend)) {
      let previous: EtsModel | undefined;
      for (const error of allowed(ERRORS, choices.error)) {
        // Additive errors with a multiplicative season have an infinite forecast variance.
        if (error === 'additive' ? seasonal === 'multiplicative' : !positive) continue;
        const model = new EtsModel({ error, trend, seasonal, fastestLevel }, values, indices);
        if (model.parameterCount + 1 >= values.length) continue;
        model.fit(previous);
        previous = model;
        if (Number.isFinite(model.aicc) && model.aicc < (best?.aicc ?? Infinity)) best = model;
      }
    }
  }
  return best;
}

/**
 * The likelihood looks one step ahead. Where departures from the season last a few steps and then fade, it has the level
 * chase them, and the forecast carries the last one on for ever. A model with a slow level then does far better further out.
 */
function fitEts(values: Float64Array, season: number, choices: Choices): EtsModel | undefined {
  const best = bestByAicc(values, season, choices, 1);
  if (!best || season === 1 || best.alpha <= SLOW_LEVEL) return best;
  const slow = bestByAicc(values, season, choices, SLOW_LEVEL);
  // With no season it is nearly a straight line, which fits a short random walk well by chance.
  if (!slow || slow.form.seasonal === 'none') return best;
  const steps = Math.min(season, MOST_STEPS_AHEAD);
  return slow.squaredErrorAhead(steps) < SLOW_LEVEL_MARGIN * best.squaredErrorAhead(steps) ? slow : best;
}

export const ets = defineForecaster({
  name: 'ets',
  description: 'Exponential smoothing, with the error, trend and season of each series chosen by AICc.',
  hyperparameters: {
    error: { type: 'choice', values: ['auto', ...ERRORS], default: 'auto', description: 'How errors enter.' },
    trend: {
      type: 'choice',
      values: ['auto', ...TRENDS],
      default: 'auto',
      description: 'The kind of trend.',
      search: { type: 'choice', values: ['auto', ...TRENDS] },
    },
    seasonal: {
      type: 'choice',
      values: ['auto', ...SEASONALS],
      default: 'auto',
      description: 'How the season enters.',
      search: { type: 'choice', values: ['auto', ...SEASONALS] },
    },
    season_length: SEASON_LENGTH,
    context_length: CONTEXT_LENGTH,
  },
  learning: 'per-series',
  check(_, { error, seasonal }) {
    if (error !== 'additive' || seasonal !== 'multiplicative') return;
    throw invalidInput('hyperparameters.error', 'a multiplicative season needs "multiplicative" or "auto" errors');
  },
  fit: () => ({ state: null }),
  load: (_, { goal, hyperparameters }) =>
    perSeriesModel(goal, hyperparameters, 5, (values, season, horizon) =>
      fitEts(values, season, hyperparameters)?.forecast(horizon),
    ),
});

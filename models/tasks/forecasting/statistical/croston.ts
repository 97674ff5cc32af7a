import { meanOf } from '../../../math/moments.js';
import { sortedQuantile } from '../../../math/sorted-quantile.js';
import { defineForecaster } from '../forecaster/define.js';
import type { ForecastRequest, RawForecast } from '../forecaster/definition.js';

const VARIANTS = ['classic', 'sba', 'tsb'] as const;
/** The spread of a demand's size is taken from this many of the latest. */
const RECENT_DEMANDS = 100;

/** The smoothed size of a demand, and the chance of one at any step. */
function smoothDemand(
  values: Float64Array,
  variant: (typeof VARIANTS)[number],
  rate: number,
): { size: number; chance: number } {
  const first = values.findIndex((value) => value > 0);
  let size = values[first];
  let interval = first + 1;
  let chance = values.filter((value) => value > 0).length / values.length;
  for (let t = first + 1, last = first; t < values.length; t++) {
    chance += rate * (Number(values[t] > 0) - chance);
    if (values[t] === 0) continue;
    size += rate * (values[t] - size);
    interval += rate * (t - last - interval);
    last = t;
  }
  return { size, chance: variant === 'tsb' ? chance : (variant === 'sba' ? 1 - rate / 2 : 1) / interval };
}

/** Each step is zero, or else a demand sized like the recent ones. */
function demandForecast(demands: Float64Array, size: number, chance: number, request: ForecastRequest): RawForecast {
  const { horizon, levels } = request;
  const recent = demands.slice(-RECENT_DEMANDS).sort();
  const quantiles = new Float64Array(levels.length * horizon);
  for (const [i, level] of levels.entries()) {
    if (level <= 1 - chance) continue;
    const demand = (sortedQuantile(recent, 1 - (1 - level) / chance) * size) / meanOf(recent);
    quantiles.fill(demand, i * horizon, (i + 1) * horizon);
  }
  return { quantiles, mean: new Float64Array(horizon).fill(size * chance), persistence: new Float64Array(horizon) };
}

export const croston = defineForecaster({
  name: 'croston',
  description: 'For intermittent demand: smooths the size of demands and the time between them separately.',
  hyperparameters: {
    variant: {
      type: 'choice',
      values: VARIANTS,
      default: 'sba',
      description:
        '`sba` corrects the bias of `classic`. `tsb` smooths the chance of a demand, so it fades after the last.',
      search: { type: 'choice', values: [...VARIANTS] },
    },
    smoothing: {
      type: 'float',
      min: 0.001,
      max: 1,
      default: 0.1,
      description: 'The weight of the newest observation.',
      search: { type: 'float', low: 0.02, high: 0.5, log: true },
    },
  },
  learning: 'per-series',
  fit: () => ({ state: null }),
  load: (_, { hyperparameters: { variant, smoothing } }) => ({
    forecast: (series, request) =>
      series.map((one) => {
        const values = one.values.filter((value) => !Number.isNaN(value));
        if (values.some((value) => value < 0)) return undefined;
        const demands = values.filter((value) => value > 0);
        if (demands.length === 0) return { mean: new Float64Array(request.horizon) };
        const { size, chance } = smoothDemand(values, variant, smoothing);
        return demandForecast(demands, size, chance, request);
      }),
  }),
});

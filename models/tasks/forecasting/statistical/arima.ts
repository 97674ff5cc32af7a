import { varianceOf } from '../../../math/moments.js';
import { invalidInput, quote } from '../../../support/errors.js';
import { defineForecaster } from '../forecaster/define.js';
import { fromResponses, type GaussianForecast } from '../forecaster/gaussian.js';
import { ArmaModel, type Orders } from './arima-model.js';
import { difference, hasStrongSeason, wanders } from './differencing.js';
import { CONTEXT_LENGTH, perSeriesModel, SEASON_LENGTH } from './per-series.js';
import { quotientSeries, withDifference } from './polynomials.js';

export interface ArimaSettings {
  order?: number[];
  seasonal_order?: number[];
}

const HIGHEST_ORDER = 5;
const HIGHEST_SEASONAL_ORDER = 2;
const MOST_DIFFERENCES = 2;
const MOST_MODELS = 94;
/** For longer series the search uses the conditional likelihood, and only the winner gets the exact one. */
const LONGEST_EXACT_SEARCH = 150;
/** The exact likelihood costs length times season. Past this, the conditional one is kept. */
const MOST_EXACT_WORK = 200_000;

/** Changes of two orders, in the sequence that Hyndman and Khandakar try them. */
const MOVES = [
  [-1, 0],
  [0, -1],
  [1, 0],
  [0, 1],
  [-1, -1],
  [-1, 1],
  [1, -1],
  [1, 1],
];

function neighboursOf([p, q, P, Q, constant]: Orders): Orders[] {
  return [
    ...MOVES.map(([ar, ma]): Orders => [p, q, P + ar, Q + ma, constant]),
    ...MOVES.map(([ar, ma]): Orders => [p + ar, q + ma, P, Q, constant]),
    [p, q, P, Q, 1 - constant],
  ];
}

/** The stepwise search: from the best of a few common models, on to a neighbour for as long as one lowers the AICc. */
function searchOrders(values: Float64Array, season: number, lowest: Orders, highest: Orders): ArmaModel | undefined {
  const exact = values.length <= LONGEST_EXACT_SEARCH;
  const fixed = lowest.slice(0, 4).every((order, part) => order === highest[part]);
  const tried = new Set<string>();
  let best: ArmaModel | undefined;
  const improves = (wanted: Orders): boolean => {
    const orders = wanted.map((order, part) =>
      Math.max(lowest[part], Math.min(highest[part], order)),
    ) as unknown as Orders;
    if (tried.has(String(orders)) || tried.size >= MOST_MODELS) return false;
    tried.add(String(orders));
    const model = new ArmaModel(orders, values, season, best).fit(exact);
    if (!(model.aicc < (best?.aicc ?? Infinity) && (fixed || model.wellBehaved))) return false;
    best = model;
    return true;
  };
  const starts: Orders[] = [
    [0, 0, 0, 0, 1],
    [0, 0, 0, 0, 0],
    [1, 0, 1, 0, 1],
    [0, 1, 0, 1, 1],
    [2, 2, 1, 1, 1],
  ];
  for (const orders of starts) improves(orders);
  while (best && neighboursOf(best.orders).some(improves));
  if (!best || exact || values.length * season > MOST_EXACT_WORK) return best;
  const refined = new ArmaModel(best.orders, values, season, best).fit(true);
  return refined.aicc < Infinity && (fixed || refined.wellBehaved) ? refined : best;
}

/** The lags at which to difference, the seasonal ones first. */
function differencingLags(values: Float64Array, season: number, { order, seasonal_order }: ArimaSettings): number[] {
  const seasonal = season === 1 ? 0 : (seasonal_order?.[1] ?? Number(hasStrongSeason(values, season)));
  const lags: number[] = new Array(seasonal).fill(season);
  let rest = lags.reduce(difference, values);
  for (
    let count = 0;
    order ? count < order[1] : count < MOST_DIFFERENCES && rest.length > 4 && wanders(rest);
    count++
  ) {
    lags.push(1);
    rest = difference(rest, 1);
  }
  return lags;
}

function fitArima(
  values: Float64Array,
  season: number,
  horizon: number,
  settings: ArimaSettings = {},
): GaussianForecast | undefined {
  const lags = differencingLags(values, season, settings);
  const differenced = lags.reduce(difference, values);
  const n = differenced.length;
  if (n < 3) return undefined;
  const scale = Math.sqrt(varianceOf(differenced)) + 1e-9;
  const { order } = settings;
  const seasonalOrder = season === 1 ? [0, 0, 0] : settings.seasonal_order;
  const most = Math.min(HIGHEST_ORDER, Math.floor(values.length / 3), season > 1 ? season - 1 : Infinity);
  const mostSeasonal = Math.min(HIGHEST_SEASONAL_ORDER, Math.floor(values.length / 3 / season));
  const bounds = (plain: number, seasonal: number, constant: number): Orders => [
    order?.[0] ?? plain,
    order?.[2] ?? plain,
    seasonalOrder?.[0] ?? seasonal,
    seasonalOrder?.[2] ?? seasonal,
    constant,
  ];
  // After two differences a constant would be a quadratic trend.
  const highest = bounds(most, mostSeasonal, Number(lags.length < 2));
  const model = searchOrders(
    differenced.map((value) => value / scale),
    season,
    bounds(0, 0, 0),
    highest,
  );
  if (!model) return undefined;

  const changes = model.forecast(horizon);
  const integrator = lags.reduce(withDifference, Float64Array.of(1));
  const path = new Float64Array(values.length + horizon);
  path.set(values);
  for (let t = values.length; t < path.length; t++) {
    path[t] = scale * changes[t - values.length];
    for (let lag = 1; lag < integrator.length; lag++) path[t] -= integrator[lag] * path[t - lag];
  }
  const responses = quotientSeries(model.filter.ma, lags.reduce(withDifference, model.filter.ar), horizon);
  return fromResponses(path.slice(values.length), responses, scale * Math.sqrt(model.variance));
}

function checkOrder(name: string, order: number[] | undefined): void {
  if (order === undefined || (order.length === 3 && order[1] <= MOST_DIFFERENCES)) return;
  const rule = `must be three numbers: AR terms, differences (at most ${MOST_DIFFERENCES}) and MA terms`;
  throw invalidInput(`hyperparameters.${name}`, `${rule}, got ${quote(order)}`);
}

export const arima = defineForecaster({
  name: 'arima',
  description: 'Seasonal ARIMA, with the differences of each series chosen by tests and its orders by AICc.',
  hyperparameters: {
    order: { type: 'int-list', min: 0, max: 10, description: '[p, d, q]; chosen for each series by default.' },
    seasonal_order: { type: 'int-list', min: 0, max: 2, description: '[P, D, Q]; chosen for each series by default.' },
    season_length: SEASON_LENGTH,
    context_length: CONTEXT_LENGTH,
  },
  learning: 'per-series',
  check(_, { order, seasonal_order }) {
    checkOrder('order', order);
    checkOrder('seasonal_order', seasonal_order);
  },
  fit: () => ({ state: null }),
  load: (_, { goal, hyperparameters }) =>
    perSeriesModel(goal, hyperparameters, 6, (values, season, horizon) =>
      fitArima(values, season, horizon, hyperparameters),
    ),
});

import { shouldStop } from '../../../core/context.js';
import type { Series } from '../../../data/series.js';
import { DECILES } from '../../../support/quantile-levels.js';
import { Random } from '../../../support/random.js';
import { backtest } from '../forecaster/backtest.js';
import { defineForecaster } from '../forecaster/define.js';
import type { ForecastModel } from '../forecaster/definition.js';
import type { ForecastGoal, ForecastProblem } from '../problem.js';
import { longSeason, modelSeason } from '../seasons.js';
import { SEASON_LENGTH, type SeasonalSettings } from '../statistical/per-series.js';
import { applyEquations, type Equation, type Fitting, fitEquations } from './equations.js';
import { earliestOrigin, reachOf } from './lag-features.js';
import { chooseRegressors, type PreparedSeries, prepare, type Shape } from './prepare.js';

interface Pool {
  general?: Equation[];
  /** For forecasts made where training ended in the season, such as at midnight: the usual case, and more exact. */
  aligned?: Equation[];
  phase: number;
}

interface LinearState {
  shape: Shape;
  /** One for each target, or one for all. */
  pools: Pool[];
}

const CONTEXT_SEASONS = 1_100;
const MOST_CONTEXT = 60_000;
const MOST_POOLS = 16;
const MOST_SERIES_A_POOL = 1_000;
const ROWS = 40_000;
const FEWEST_ROWS_A_POOL = 15_000;
/** A long season is used if this share of the series has seen it well. */
const LONG_SEASON_SHARE = 0.75;

function shapeOf(problem: ForecastProblem, settings: SeasonalSettings): Shape {
  const { series, schema, horizon } = problem;
  const season = settings.season_length ?? modelSeason(problem);
  const context = settings.context_length ?? Math.min(MOST_CONTEXT, CONTEXT_SEASONS * season);
  const long = longSeason(schema.frequency, season) ?? 0;
  const seen = series.filter(({ values }) => Math.min(context, values.length) >= 2 * long + horizon).length;
  const regressors = chooseRegressors(series, schema);
  return { horizon, season, long: seen >= LONG_SEASON_SHARE * series.length ? long : 0, context, drivers: regressors };
}

const phaseOf = ({ offset, target }: PreparedSeries, { season }: Shape): number =>
  (offset + target.values.length) % season;

/** Once `hurried`, it fits only the equations that every forecast needs. */
function fitPools(
  series: Series[],
  { schema }: ForecastGoal,
  given: Omit<Fitting, 'rows'>,
  hurried: () => boolean,
): LinearState {
  const { shape } = given;
  const count = schema.targets.length > MOST_POOLS ? 1 : schema.targets.length;
  const fitting = { ...given, rows: Math.max(FEWEST_ROWS_A_POOL, ROWS / count) };
  const pools = Array.from({ length: count }, (_, pool): Pool => {
    const own = fitting.random.shuffle(series.filter(({ target }) => target % count === pool));
    const all = own
      .slice(0, MOST_SERIES_A_POOL)
      .flatMap((one) => prepare(one, schema, shape, shape.context) ?? [])
      .filter(({ target }) => target.values.length > earliestOrigin(shape));
    if (all.length === 0) return { phase: 0 };
    const phase = phaseOf(all[0], shape);
    const regular =
      shape.season > 1 && shape.horizon % shape.season === 0 && all.every((one) => phaseOf(one, shape) === phase);
    return {
      phase,
      general: fitEquations(all, undefined, fitting),
      aligned: regular && !hurried() ? fitEquations(all, phase, fitting) : undefined,
    };
  });
  return { shape, pools };
}

function modelOf({ shape, pools }: LinearState, { schema }: ForecastGoal): ForecastModel {
  return {
    minHistory: earliestOrigin(shape),
    forecast: (series) =>
      series.map((one) => {
        const prepared = prepare(one, schema, shape, reachOf(shape));
        if (!prepared) return undefined;
        const { general, aligned = general, phase } = pools[one.target % pools.length];
        const equations = phaseOf(prepared, shape) === phase ? aligned : general;
        return equations && { levels: DECILES, quantiles: applyEquations(equations, prepared, shape) };
      }),
  };
}

export const linear = defineForecaster({
  name: 'linear',
  description: 'A robust regression on lags, seasonal averages and known covariates, shared by the series of a target.',
  hyperparameters: {
    l2: {
      type: 'float',
      min: 0,
      max: 1e6,
      default: 3,
      description: 'How hard the forecast is pulled towards the seasonal naive one, as a number of rows.',
      search: { type: 'float', low: 0.1, high: 100, log: true },
    },
    season_length: SEASON_LENGTH,
    context_length: {
      type: 'int',
      min: 30,
      max: 1_000_000,
      description: 'The most recent points that are used. By default 1,100 seasons, up to 60,000 points.',
    },
  },
  inputs: ['known-covariates'],
  learning: 'continued',
  calibrate: true,
  async fit(problem, settings, context) {
    const fitting = {
      shape: shapeOf(problem, settings),
      penalty: settings.l2,
      random: new Random(context.seed),
    };
    const hurried = (): boolean => shouldStop(context);
    const first = fitPools(problem.series, problem, fitting, hurried);
    const taken = await backtest(modelOf(first, problem), problem);
    const state = problem.latest && !hurried() ? fitPools(problem.latest, problem, fitting, hurried) : first;
    return { state, backtest: taken };
  },
  load: (state: LinearState, { goal }) => modelOf(state, goal),
});

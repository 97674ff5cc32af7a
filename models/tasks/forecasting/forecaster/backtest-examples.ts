import { formatTimes } from '../../../data/series/times.js';
import { lastValues } from '../../../math/gaps.js';
import type { Json, JsonObject } from '../../../support/json.js';
import { quantileOf } from '../metrics/scoring.js';
import type { ForecastProblem } from '../problem.js';
import { scoredBacktest } from './backtest.js';
import type { Backtest } from './definition.js';
import { validationWindows } from './windows.js';

const EXAMPLES = 4;
const LEVELS = [0.1, 0.3, 0.7, 0.9];
const HORIZONS_OF_HISTORY = 4;
const LONGEST_HISTORY = 400;
const LONGEST_HORIZON = 1_000;

const listOf = (values: Float64Array): Json[] => Array.from(values, (value) => (Number.isNaN(value) ? null : value));

/** A few held-out windows, spread evenly, with what was forecast and what happened: enough to draw fan charts. */
export function backtestExamples(backtest: Backtest, problem: ForecastProblem): JsonObject[] {
  const { schema, horizon } = problem;
  if (horizon > LONGEST_HORIZON) return [];
  const windows = validationWindows(problem);
  const forecasts = scoredBacktest(backtest, problem);
  const count = Math.min(EXAMPLES, windows.length);
  return Array.from({ length: count }, (_, example) => {
    const at = Math.floor(((example + 0.5) * windows.length) / count);
    const { context, actual } = windows[at];
    const cutoff = context.values.length;
    const history = lastValues(context.values, Math.min(HORIZONS_OF_HISTORY * horizon, LONGEST_HISTORY));
    return {
      id: context.id,
      ...(schema.targets.length > 1 && { target: schema.targets[context.target] }),
      history: listOf(history),
      history_start: formatTimes(context, schema, cutoff - history.length, 1)[0],
      times: formatTimes(context, schema, cutoff, horizon),
      actual: listOf(actual),
      mean: listOf(forecasts[at].mean),
      quantiles: LEVELS.map((level) => ({ level, values: listOf(quantileOf(forecasts[at], level)) })),
    };
  });
}

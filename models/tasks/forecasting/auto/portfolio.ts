import { AUTO, type Candidate, type Entry, freeName, readMembers } from '../../../automl/members.js';
import { resolveHyperparameters } from '../../../core/hyperparameters.js';
import { findEstimator, listEstimators } from '../../../core/registry.js';
import { FitserveError } from '../../../support/errors.js';
import type { Json } from '../../../support/json.js';
import type { ForecastEstimator } from '../forecaster/define.js';
import { FORECASTING, type ForecastProblem } from '../problem.js';

export function forecasterNamed(name: string): ForecastEstimator {
  return findEstimator(FORECASTING, name) as ForecastEstimator;
}

/** Zeros make up at least this share of an intermittent series. */
const INTERMITTENT_ZEROS = 0.25;

function hasIntermittentSeries({ series }: ForecastProblem): boolean {
  return series.some(({ values }) => {
    let zeros = 0;
    for (let t = 0; t < values.length; t++) if (values[t] === 0) zeros++;
    return zeros > INTERMITTENT_ZEROS * values.length;
  });
}

const always = (): boolean => true;
const never = (): boolean => false;

/** The built-in forecasters in the order that they are tried, and when. Any other, from a plug-in, always is. */
const BUILT_IN = new Map<string, (problem: ForecastProblem) => boolean>([
  ['seasonal-naive', always],
  ['naive', ({ seasonLength }) => seasonLength > 1],
  ['theta', always],
  ['croston', hasIntermittentSeries],
  ['residual-mlp', always],
  ['gbdt', always],
  ['linear', always],
  ['ets', always],
  ['arima', always],
  // For the time that they take, these have not earned a place in the ensemble. `extra_members` adds them.
  ['feed-forward', never],
  ['deepar', never],
  ['wavenet', never],
  ['deepstate', never],
  ['gaussian-process', never],
  [AUTO, never],
]);

function defaultEntries(problem: ForecastProblem): Entry[] {
  const registered = listEstimators(FORECASTING).map(({ name }) => name);
  const names = [...new Set([...BUILT_IN.keys(), ...registered])].filter((name) => registered.includes(name));
  const suits = (name: string): boolean => {
    try {
      const estimator = forecasterNamed(name);
      if (!(BUILT_IN.get(name) ?? always)(problem)) return false;
      estimator.check?.(problem, resolveHyperparameters(estimator.hyperparameters));
      return true;
    } catch (error) {
      if (error instanceof FitserveError) return false;
      throw error;
    }
  };
  return names.filter(suits).map((estimator) => ({ estimator, hyperparameters: {} }));
}

export function portfolio(problem: ForecastProblem, members: Json | undefined, extra: Json | undefined): Candidate[] {
  const entries = [
    ...(members === undefined ? defaultEntries(problem) : readMembers(FORECASTING, members, 'hyperparameters.members')),
    ...(extra === undefined ? [] : readMembers(FORECASTING, extra, 'hyperparameters.extra_members')),
  ];
  const candidates: Candidate[] = [];
  for (const entry of entries) candidates.push({ ...entry, name: freeName(entry.name ?? entry.estimator, candidates) });
  return candidates;
}

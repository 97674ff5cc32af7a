import { type Candidate, type Entry, freeName, pluggedIn, readMembers } from '../../../automl/members.js';
import { resolveHyperparameters } from '../../../core/hyperparameters.js';
import { findEstimator } from '../../../core/registry.js';
import { FitserveError } from '../../../support/errors.js';
import type { Json } from '../../../support/json.js';
import { CHRONOS_INPUTS } from '../chronos/estimators.js';
import type { ForecastEstimator } from '../forecaster/define.js';
import { holdOut } from '../forecaster/windows.js';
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

export const BASELINE: Candidate = { name: 'seasonal-naive', estimator: 'seasonal-naive', hyperparameters: {} };

/** The usual members, in the order that they are tried and that breaks ties. */
const PORTFOLIO: { estimator: string; suits?(problem: ForecastProblem): boolean }[] = [
  { estimator: BASELINE.estimator },
  { estimator: 'naive', suits: ({ seasonLength }) => seasonLength > 1 },
  { estimator: 'theta' },
  { estimator: 'croston', suits: hasIntermittentSeries },
  { estimator: 'residual-mlp' },
  { estimator: 'gbdt' },
  { estimator: 'linear' },
  { estimator: 'ets' },
  { estimator: 'arima' },
];

function canLearn(name: string, problem: ForecastProblem): boolean {
  try {
    const estimator = forecasterNamed(name);
    estimator.check?.(problem, resolveHyperparameters(estimator.hyperparameters));
    return true;
  } catch (error) {
    if (error instanceof FitserveError) return false;
    throw error;
  }
}

function defaultEntries(problem: ForecastProblem): Entry[] {
  const known = PORTFOLIO.map(({ estimator }) => estimator);
  return [...PORTFOLIO.filter(({ suits }) => suits?.(problem) ?? true), ...pluggedIn(FORECASTING, known)]
    .filter(({ estimator }) => canLearn(estimator, problem))
    .map(({ estimator }) => ({ estimator, hyperparameters: {} }));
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

/** `standIn` is tried in its place if it is too slow. */
export type Member = Candidate & { standIn?: Candidate };

export function isBackbone({ estimator }: Candidate): boolean {
  return Object.hasOwn(CHRONOS_INPUTS, estimator);
}

/** By catalogue entry, the best first. The second is 25 times as fast. */
const BACKBONES: Record<string, Candidate> = {
  'chronos-2': { name: 'chronos-2', estimator: 'chronos-2', hyperparameters: { quantise: true } },
  'chronos-bolt-tiny': {
    name: 'chronos-bolt',
    estimator: 'chronos-bolt',
    hyperparameters: { size: 'tiny', quantise: true },
  },
};
/** Opening a backbone takes seconds, so with less than this it would have no time for a backtest. */
const BACKBONE_FROM_SECONDS = 20;

/** The catalogue's entries that the usual portfolio wants. Their cost is planned from the time limit, so they need one. */
export function usualBackbones(problem: ForecastProblem, seconds: number): string[] {
  if (seconds < BACKBONE_FROM_SECONDS || seconds === Infinity) return [];
  if (!holdOut(problem).validation?.windows.some((count) => count > 0)) return [];
  return Object.keys(BACKBONES).filter((entry) => canLearn(BACKBONES[entry].estimator, problem));
}

export function backboneMembers(entries: string[]): Member[] {
  const [first, standIn] = entries.map((entry) => BACKBONES[entry]);
  return first ? [{ ...first, ...(standIn && { standIn }) }] : [];
}

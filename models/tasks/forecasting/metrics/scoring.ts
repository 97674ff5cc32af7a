import { seasonalError, squaredSeasonalError } from './scales.js';

export const AVERAGINGS = ['series', 'points'] as const;
export type Averaging = (typeof AVERAGINGS)[number];

/** How forecasts are scored. */
export interface Scoring {
  seasonLength: number;
  /** The levels that the quantile losses average over. */
  quantiles: readonly number[];
  /** One for each step, summing to the horizon. */
  horizonWeights?: readonly number[];
  averaging: Averaging;
}

/** What happened in one window of one series. */
export class Outcome {
  private absolute?: number;
  private squared?: number;
  private readonly lag: number;

  constructor(
    /** The values before the cutoff. */
    readonly history: Float64Array,
    /** The values after it, NaN where missing. */
    readonly actual: Float64Array,
    /** Tells windows and targets apart: averaging by points pools the series within a group, then averages groups. */
    readonly group: number,
    { seasonLength, averaging }: Scoring,
  ) {
    this.lag = averaging === 'series' && history.length <= seasonLength ? 1 : seasonLength;
  }

  /** The history's mean absolute seasonal change. */
  get scale(): number {
    this.absolute ??= seasonalError(this.history, this.lag);
    return this.absolute;
  }

  get squaredScale(): number {
    this.squared ??= squaredSeasonalError(this.history, this.lag);
    return this.squared;
  }
}

/** A forecast beside its outcome. */
export interface ScoredForecast {
  outcome: Outcome;
  mean: Float64Array;
  /** The median, the scoring's levels, and those that the metrics ask for. */
  levels: readonly number[];
  /** `quantiles[level * horizon + step]`. */
  quantiles: Float64Array;
}

export function quantileOf({ levels, quantiles, mean }: ScoredForecast, level: number): Float64Array {
  const start = levels.indexOf(level) * mean.length;
  if (start < 0) throw new RangeError(`level ${level} was not forecast: list it in the metric's levels`);
  return quantiles.subarray(start, start + mean.length);
}

/** Writes a term for each step into `terms`. A term that is not finite is left out. */
export type Terms = (forecast: ScoredForecast, terms: Float64Array) => void;

/** Sums weighted terms. `seriesMean` is the mean over forecasts of each one's own mean. */
export function tally(
  forecasts: readonly ScoredForecast[],
  { horizonWeights }: Scoring,
  fill: Terms,
): { sum: number; pointMean: number; seriesMean: number } {
  const terms = new Float64Array(forecasts[0]?.mean.length ?? 0);
  let sum = 0;
  let points = 0;
  let sumOfMeans = 0;
  let means = 0;
  for (const forecast of forecasts) {
    fill(forecast, terms);
    let ownSum = 0;
    let ownPoints = 0;
    for (let step = 0; step < terms.length; step++) {
      if (!Number.isFinite(terms[step])) continue;
      ownSum += horizonWeights ? terms[step] * horizonWeights[step] : terms[step];
      ownPoints++;
    }
    if (ownPoints === 0) continue;
    sum += ownSum;
    points += ownPoints;
    sumOfMeans += ownSum / ownPoints;
    means++;
  }
  return { sum: points > 0 ? sum : Number.NaN, pointMean: sum / points, seriesMean: sumOfMeans / means };
}

/** The mean of per-step terms, with the scoring's horizon weights and averaging. */
export function averageTerms(forecasts: readonly ScoredForecast[], scoring: Scoring, fill: Terms): number {
  const { pointMean, seriesMean } = tally(forecasts, scoring, fill);
  return scoring.averaging === 'series' ? seriesMean : pointMean;
}

import { dot, factorRow, invertFactored, solveLower, solveUpper } from '../../math/cholesky.js';
import { lbfgs } from '../../math/lbfgs.js';
import { type Inputs, matern, maternSlope, squaredGap } from './kernel.js';
import type { Warped } from './warps.js';

/** The log of each length scale, then the log of the noise's variance as a share of the signal's. */
export type KernelSettings = Float64Array;

const LOG_LENGTH = { lower: Math.log(0.02), upper: Math.log(50), spread: 0.7 };
const LOG_NOISE = {
  lower: Math.log(1e-9),
  upper: Math.log(10),
  centre: Math.log(1e-5),
  spread: 4,
};
/** Where a second start puts the noise, since the likelihood often has one peak with noise and one without. */
const NOISY = Math.log(0.03);
const EFFORT = { evaluations: 12, firstStep: 0.3, tolerance: 0.01 };

/** The constant mean and the signal's variance that suit some values best, given the correlations. */
export interface Profile {
  mean: number;
  variance: number;
  /** L⁻¹ (values − mean). */
  whitened: Float64Array;
  /** The negative log likelihood, less the parts that all warps share. */
  misfit: number;
}

/** Profiles each warp against a factored correlation matrix, and returns the likeliest. */
export function bestProfile(factor: Float64Array, stride: number, warps: Warped[]): Profile {
  const size = warps[0].values.length;
  const ones = solveLower(factor, stride, new Float64Array(size).fill(1), size);
  const profiles = warps.map(({ values, logJacobian }) => {
    const whitened = solveLower(factor, stride, values.slice(), size);
    const mean = dot(ones, whitened) / dot(ones, ones);
    for (let i = 0; i < size; i++) whitened[i] -= mean * ones[i];
    const variance = dot(whitened, whitened) / size + 1e-12;
    return { mean, variance, whitened, misfit: (size / 2) * Math.log(variance) - logJacobian };
  });
  return profiles.reduce((best, profile) => (profile.misfit < best.misfit ? profile : best));
}

/** Points lie further apart in more dimensions, so the length scales that are likely grow with their number. */
function priorSettings({ categorical }: Inputs): KernelSettings {
  const length = 0.2 * Math.sqrt(categorical.length);
  return Float64Array.from([...categorical.map((is) => Math.log(is ? 3 * length : length)), LOG_NOISE.centre]);
}

function rangesOf({ categorical }: Inputs): (typeof LOG_LENGTH)[] {
  return [...categorical.map(() => LOG_LENGTH), LOG_NOISE];
}

/** The negative log posterior of the kernel's settings. Most of the work is for the gradient, if one is asked for. */
export function settingsCost(inputs: Inputs, warps: Warped[]): (at: KernelSettings, gradient?: Float64Array) => number {
  const { rows, categorical } = inputs;
  const [size, dimensions] = [rows.length, categorical.length];
  const pairs = (size * (size - 1)) / 2;
  const gaps = new Float64Array(pairs * dimensions);
  for (let i = 0, at = 0; i < size; i++) {
    for (let j = 0; j < i; j++) {
      for (let d = 0; d < dimensions; d++) gaps[at++] = squaredGap(rows[i][d], rows[j][d], categorical[d]);
    }
  }
  const prior = priorSettings(inputs);
  const spreads = rangesOf(inputs).map(({ spread }) => spread);
  const factor = new Float64Array(size * size);
  const slopes = new Float64Array(pairs);

  return (settings, gradient) => {
    const weights = settings.map((logLength) => Math.exp(-2 * logLength));
    const noise = Math.exp(settings[dimensions]);
    let cost = 0;
    for (let i = 0, pair = 0; i < size; i++) {
      for (let j = 0; j < i; j++, pair++) {
        let squared = 0;
        for (let d = 0; d < dimensions; d++) squared += weights[d] * gaps[pair * dimensions + d];
        factor[i * size + j] = matern(squared);
        slopes[pair] = maternSlope(squared, factor[i * size + j]);
      }
      factor[i * size + i] = 1 + noise;
      factorRow(factor, size, i);
      cost += Math.log(factor[i * size + i]);
    }
    const { variance, whitened, misfit } = bestProfile(factor, size, warps);
    const surprises = settings.map((value, d) => (value - prior[d]) / spreads[d]);
    cost += misfit + dot(surprises, surprises) / 2;
    if (!gradient) return cost;
    const solved = solveUpper(factor, size, whitened, size);
    const inverse = invertFactored(factor, size);
    gradient.fill(0);
    for (let i = 0, pair = 0; i < size; i++) {
      for (let j = 0; j < i; j++, pair++) {
        const pull = (inverse[i * size + j] - (solved[i] * solved[j]) / variance) * slopes[pair];
        for (let d = 0; d < dimensions; d++) gradient[d] += pull * gaps[pair * dimensions + d];
      }
      gradient[dimensions] += (inverse[i * size + i] - solved[i] ** 2 / variance) * (noise / 2);
    }
    for (let d = 0; d <= dimensions; d++) {
      gradient[d] = gradient[d] * (d < dimensions ? -2 * weights[d] : 1) + surprises[d] / spreads[d];
    }
    return cost;
  };
}

/** Fits the kernel, from the settings that suited the trials before, or from the prior's if they now suit better. */
export function* fitSettings(
  inputs: Inputs,
  warps: Warped[],
  earlier?: KernelSettings,
): Generator<void, KernelSettings> {
  const cost = settingsCost(inputs, warps);
  const prior = priorSettings(inputs);
  const starts = [...(earlier ? [earlier] : []), prior, prior.with(prior.length - 1, NOISY)];
  const costs: number[] = [];
  for (const start of starts) {
    costs.push(cost(start));
    yield;
  }
  const ranges = rangesOf(inputs);
  const bounds = { lower: ranges.map(({ lower }) => lower), upper: ranges.map(({ upper }) => upper) };
  return yield* lbfgs(cost, starts[Math.max(0, costs.indexOf(Math.min(...costs)))], { bounds, ...EFFORT });
}

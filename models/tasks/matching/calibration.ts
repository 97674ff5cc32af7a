import { type Differentiable, minimiseConvex } from '../../math/lbfgs.js';

/** Platt's scaling: the slope and the offset that turn a pair's strength into log odds. */
export type Calibration = [slope: number, offset: number];

export const UNCALIBRATED: Calibration = [1, 0];
/** Pulls towards no change, which matters when there are few pairs or no error among them. */
const PRIOR = 0.5;
/** Calibration must keep the order of the pairs. */
const LEAST_SLOPE = 0.05;

export function calibrated([slope, offset]: Calibration, strength: number): number {
  return 1 / (1 + Math.exp(-slope * strength - offset));
}

/** `shares` are the labels, from 0 to 1. */
export function fitCalibration(strengths: number[], shares: number[], weights: number[]): Calibration {
  const unit = weights.length / weights.reduce((sum, weight) => sum + weight, 0);
  const loss: Differentiable = ([slope, offset], gradient) => {
    let sum = (PRIOR / 2) * ((slope - 1) ** 2 + offset ** 2);
    gradient.set([PRIOR * (slope - 1), PRIOR * offset]);
    for (const [i, strength] of strengths.entries()) {
      const odds = slope * strength + offset;
      const error = unit * weights[i] * (1 / (1 + Math.exp(-odds)) - shares[i]);
      sum += unit * weights[i] * (Math.max(odds, 0) + Math.log1p(Math.exp(-Math.abs(odds))) - odds * shares[i]);
      gradient[0] += error * strength;
      gradient[1] += error;
    }
    return sum;
  };
  const curvature = new Float64Array(2).fill(strengths.length);
  const options = { iterations: 60, tolerance: 1e-10, curvature, shouldStop: () => false };
  const [slope, offset] = minimiseConvex(loss, Float64Array.from(UNCALIBRATED), options);
  return [Math.max(LEAST_SLOPE, slope), offset];
}

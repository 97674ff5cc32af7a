import type { Random } from '../../../../support/random.js';

/**
 * A linear state-space model over one window. At step t, `parts` components of the state are active:
 *
 *   y[t] = sum of the active components + offset[t] + noise with deviation noise[t]
 *
 * Then the slope, if there is one, is added to the level, and each active component and the slope take an
 * independent random step. Component 0 is the level, and the slope is the last.
 */
export interface StateSpace {
  size: number;
  parts: number;
  trend: boolean;
  /** `[step][part]`: the indices of the active components. */
  active: Int32Array;
  priorMean: Float32Array | Float64Array;
  priorDeviation: Float32Array | Float64Array;
  /** `[step][emissionWidth]`: the offset, the noise, and the deviations of the random steps, the slope's last. */
  emissions: Float32Array | Float64Array;
}

export function emissionWidth({ parts, trend }: Pick<StateSpace, 'parts' | 'trend'>): number {
  return 2 + parts + Number(trend);
}

/** What the filter knew before it saw each step. */
interface Filtered {
  means: Float64Array;
  variances: Float64Array;
  /** `[step][size]`: how far the state moves for a unit of surprise. */
  gains: Float64Array;
  /** The state's mean after the last step. */
  state: Float64Array;
  /** The state's covariance after the last step. */
  covariance: Float64Array;
}

/** Adds row and column `from` of a symmetric matrix to row and column `to`. */
function addComponent(matrix: Float64Array, size: number, from: number, to: number): void {
  for (let j = 0; j < size; j++) matrix[to * size + j] += matrix[from * size + j];
  for (let i = 0; i < size; i++) matrix[i * size + to] += matrix[i * size + from];
}

/** Filters `values`, where NaN is missing, which stand at the steps from `first` on. `after` ended just before. */
export function filter(model: StateSpace, values: ArrayLike<number>, first = 0, after?: Filtered): Filtered {
  const { size, parts, trend, active, emissions } = model;
  const width = emissionWidth(model);
  const state = Float64Array.from(after?.state ?? model.priorMean);
  const covariance = after?.covariance.slice() ?? new Float64Array(size * size);
  if (!after) for (let i = 0; i < size; i++) covariance[i * (size + 1)] = model.priorDeviation[i] ** 2;
  const means = new Float64Array(values.length);
  const variances = new Float64Array(values.length);
  const gains = new Float64Array(values.length * size);
  const shared = new Float64Array(size);
  for (let t = 0; t < values.length; t++) {
    const at = (first + t) * width;
    const slots = (first + t) * parts;
    let mean = emissions[at];
    let variance = emissions[at + 1] ** 2;
    shared.fill(0);
    for (let part = 0; part < parts; part++) {
      const component = active[slots + part];
      mean += state[component];
      for (let j = 0; j < size; j++) shared[j] += covariance[component * size + j];
    }
    for (let part = 0; part < parts; part++) variance += shared[active[slots + part]];
    means[t] = mean;
    variances[t] = variance;
    const surprise = values[t] - mean;
    if (!Number.isNaN(values[t])) {
      for (let i = 0; i < size; i++) {
        const gain = shared[i] / variance;
        gains[t * size + i] = gain;
        state[i] += gain * surprise;
        for (let j = 0, cell = i * size; j < size; j++, cell++) covariance[cell] -= gain * shared[j];
      }
    }
    if (trend) {
      state[0] += state[size - 1];
      addComponent(covariance, size, size - 1, 0);
      covariance[size * size - 1] += emissions[at + width - 1] ** 2;
    }
    for (let part = 0; part < parts; part++) {
      covariance[active[slots + part] * (size + 1)] += emissions[at + 2 + part] ** 2;
    }
  }
  return { means, variances, gains, state, covariance };
}

/** The negative log-likelihood of a window, and its derivative by each of the model's parameters. */
interface Score extends Pick<StateSpace, 'priorMean' | 'priorDeviation' | 'emissions'> {
  loss: number;
  observed: number;
}

/**
 * The exact gradient, from one backward pass of the disturbance smoother: `pull` is the derivative of the
 * log-likelihood by the state's mean, and `information` is its variance.
 */
export function score(model: StateSpace, values: ArrayLike<number>): Score {
  const { size, parts, trend, active, emissions } = model;
  const width = emissionWidth(model);
  const { means, variances, gains } = filter(model, values);
  const gradient = new Float64Array(values.length * width);
  const pull = new Float64Array(size);
  const information = new Float64Array(size * size);
  const informedGain = new Float64Array(size);
  const byDeviation = (i: number, deviation: number): number =>
    deviation * (information[i * (size + 1)] - pull[i] * pull[i]);
  let loss = 0;
  let observed = 0;
  for (let t = values.length - 1; t >= 0; t--) {
    const at = t * width;
    for (let part = 0; part < parts; part++) {
      gradient[at + 2 + part] = byDeviation(active[t * parts + part], emissions[at + 2 + part]);
    }
    if (trend) {
      gradient[at + width - 1] = byDeviation(size - 1, emissions[at + width - 1]);
      pull[size - 1] += pull[0];
      addComponent(information, size, 0, size - 1);
    }
    if (Number.isNaN(values[t])) continue;
    const surprise = values[t] - means[t];
    loss += 0.5 * (Math.log(2 * Math.PI * variances[t]) + (surprise * surprise) / variances[t]);
    observed++;
    let smoothed = surprise / variances[t];
    let precision = 1 / variances[t];
    const gain = t * size;
    for (let i = 0; i < size; i++) {
      let sum = 0;
      for (let j = 0, cell = i * size; j < size; j++, cell++) sum += information[cell] * gains[gain + j];
      informedGain[i] = sum;
      smoothed -= gains[gain + i] * pull[i];
      precision += gains[gain + i] * sum;
    }
    gradient[at] = -smoothed;
    gradient[at + 1] = emissions[at + 1] * (precision - smoothed * smoothed);
    for (let part = 0; part < parts; part++) {
      const component = active[t * parts + part];
      pull[component] += smoothed;
      for (let j = 0; j < size; j++) {
        information[component * size + j] -= informedGain[j];
        information[j * size + component] -= informedGain[j];
      }
      for (let other = 0; other < parts; other++)
        information[component * size + active[t * parts + other]] += precision;
    }
  }
  return {
    loss,
    observed,
    emissions: gradient,
    priorMean: pull.map((value) => -value),
    priorDeviation: pull.map((_, i) => byDeviation(i, model.priorDeviation[i])),
  };
}

/**
 * Draws `count` paths of the `horizon` steps that follow `past`. Each step is drawn from the filter's prediction and
 * then treated as seen. The gains do not depend on the values, so all paths share them.
 */
export function drawPaths(
  model: StateSpace,
  past: Filtered,
  { horizon, count }: { horizon: number; count: number },
  random: Random,
): Float64Array {
  const { size, parts, trend, active, emissions } = model;
  const first = past.means.length;
  const width = emissionWidth(model);
  const { variances, gains } = filter(model, new Float64Array(horizon), first, past);
  const paths = new Float64Array(count * horizon);
  const state = new Float64Array(size);
  for (let path = 0; path < count; path++) {
    state.set(past.state);
    for (let t = 0; t < horizon; t++) {
      const surprise = Math.sqrt(variances[t]) * random.normal();
      let value = emissions[(first + t) * width] + surprise;
      for (let part = 0; part < parts; part++) value += state[active[(first + t) * parts + part]];
      paths[path * horizon + t] = value;
      for (let i = 0; i < size; i++) state[i] += gains[t * size + i] * surprise;
      if (trend) state[0] += state[size - 1];
    }
  }
  return paths;
}

import { sortedQuantile } from '../../../math/sorted-quantile.js';
import { DECILES } from '../../../support/quantile-levels.js';
import type { Random } from '../../../support/random.js';
import { earliestOrigin, LagFeatures } from './lag-features.js';
import type { PreparedSeries, Shape } from './prepare.js';
import { RobustRidge } from './robust-ridge.js';

/** The forecast of the steps before `to` that no earlier equation covers. */
export interface Equation {
  to: number;
  coefficients: Float64Array;
  /** The deciles of its errors about their median. */
  spread: number[];
}

export interface Fitting {
  shape: Shape;
  /** For all equations together. */
  rows: number;
  penalty: number;
  random: Random;
}

/** Steps with an equation of their own, when origins share a phase and so each step is one time of day. */
const MOST_SINGLE_STEPS = 24;
const BLOCK_GROWTH = 1.6;
/** With more features than this there are fewer rows, so that a fit takes no longer. */
const USUAL_WIDTH = 70;
const FEWEST_ROWS = 30;
/** How much less the oldest row counts than the newest. */
const FADING = 3;

/** One step each at first, and then more and more, as forecasts differ less from step to step. */
function blockEnds(horizon: number, singles: number): number[] {
  const ends = [1];
  for (let end = 1; end < horizon; ends.push(end)) {
    end = Math.min(horizon, end < singles ? end + 1 : Math.ceil(end * BLOCK_GROWTH));
  }
  return ends;
}

/** Fills the regression with origins spread evenly over each series, and gives the number of rows. */
function fillRows(
  ridge: RobustRidge,
  all: PreparedSeries[],
  block: [from: number, to: number],
  phase: number | undefined,
  { shape, random }: Fitting,
): number {
  const [from, to] = block;
  const features = new LagFeatures(shape);
  const stride = phase === undefined ? 1 : shape.season;
  let rows = 0;
  for (const [i, series] of all.entries()) {
    const { values } = series.target;
    const latest = values.length - to - ((values.length - to + series.offset + stride - (phase ?? 0)) % stride);
    const origins = Math.floor((latest - earliestOrigin(shape)) / stride) + 1;
    const count = Math.min(origins * (to - from), Math.floor((ridge.capacity - rows) / (all.length - i)));
    for (let k = 0; k < count; k++, rows++) {
      const age = (k + random.uniform()) / count;
      const origin = latest - stride * Math.floor(age * origins);
      const step = from + random.int(to - from);
      const change = values[origin + step] - values[features.naiveIndex(origin, step)];
      ridge.setRow(rows, features.read(series, origin, step), change, 1 / (1 + FADING * age));
    }
  }
  return rows;
}

/** Equations for origins at one phase of the season, or else at any. Undefined if there are too few. */
export function fitEquations(
  all: PreparedSeries[],
  phase: number | undefined,
  fitting: Fitting,
): Equation[] | undefined {
  const { shape } = fitting;
  const single = phase !== undefined && shape.horizon <= 2 * shape.season;
  const ends = blockEnds(shape.horizon, single ? Math.min(MOST_SINGLE_STEPS, shape.season) : 2);
  const width = new LagFeatures(shape).read(all[0], earliestOrigin(shape), 0).length;
  const affordable = fitting.rows * Math.min(1, (USUAL_WIDTH / width) ** 2);
  const ridge = new RobustRidge(Math.max(all.length, 4 * width, Math.ceil(affordable / ends.length)), width);
  const equations: Equation[] = [];
  for (const [i, to] of ends.entries()) {
    const rows = fillRows(ridge, all, [ends[i - 1] ?? 0, to], phase, fitting);
    if (rows < (phase === undefined ? FEWEST_ROWS : 4 * width)) return undefined;
    ridge.fit(rows, fitting.penalty);
    const errors = ridge.errors.slice(0, rows).sort();
    const spread = DECILES.map((level) => sortedQuantile(errors, level) - sortedQuantile(errors, 0.5));
    equations.push({ to, coefficients: ridge.coefficients.slice(), spread });
  }
  return equations;
}

/** The deciles of every step, level by level. */
export function applyEquations(equations: Equation[], series: PreparedSeries, shape: Shape): Float64Array {
  const { values } = series.target;
  const features = new LagFeatures(shape);
  const quantiles = new Float64Array(DECILES.length * shape.horizon);
  let step = 0;
  for (const { to, coefficients, spread } of equations) {
    for (; step < to; step++) {
      const row = features.read(series, values.length, step);
      let median = values[features.naiveIndex(values.length, step)];
      for (let i = 0; i < row.length; i++) median += row[i] * coefficients[i];
      for (let i = 0; i < spread.length; i++) quantiles[i * shape.horizon + step] = series.restore(median + spread[i]);
    }
  }
  return quantiles;
}

import { filterRecord, type Weights } from '../../engine/index.js';
import { type Explainer, RECONSTRUCTION, type Rows } from './explain.js';
import { decode } from './fields.js';
import type { Tier } from './hierarchy.js';

/** What is stored. The hyperparameters are stored beside it. */
export interface Hierarchy {
  tiers: Tier[];
  /** The tier that holds the target, if there is one. */
  targetTier?: string;
  weights: Weights;
}

export function meanOfPresent(values: ArrayLike<number>): number {
  let [sum, count] = [0, 0];
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) continue;
    sum += values[i];
    count++;
  }
  return sum / count;
}

/** Each value's difference between two readings of a tier, in the data's own units. NaN where one is missing. */
export function differences({ clamp }: Tier, actual: Float32Array, predicted: Float32Array): Float64Array {
  return decode(
    clamp,
    actual.map((value, at) => value - predicted[at]),
    false,
  );
}

export function byRow(
  values: Float32Array | Float64Array,
  count: number,
  reduce: (row: Float32Array | Float64Array) => number,
): Float64Array {
  const width = values.length / count;
  return new Float64Array(count).map((_, row) => reduce(values.subarray(row * width, (row + 1) * width)));
}

/** NaN for a row that is missing. */
export function strongestIndicators({ clamp }: Tier, values: Float32Array, count: number): Float64Array {
  return byRow(decode(clamp, values), count, (row) => {
    const best = row.indexOf(Math.max(...row));
    return best < 0 ? Number.NaN : best;
  });
}

/**
 * The target is never shown to a model that has its inputs, since it is what the model is asked for. A class is found
 * by trying each: a freely inferred state can explain a row with values that are no class at all.
 */
export function hidingTarget({ tiers, targetTier }: Hierarchy, rows: Rows): Rows {
  if (targetTier === undefined || !rows.given[tiers[0].name]) return rows;
  const { fields, centres } = tiers.find(({ name }) => name === targetTier)?.clamp ?? {};
  const states = fields?.[0].categories?.map((_, own) =>
    Float32Array.from(centres ?? [], (centre, at) => Number(at === own) - centre),
  );
  const given = filterRecord(rows.given, (name) => name !== targetTier);
  return { count: rows.count, given, choice: states && { tier: targetTier, states } };
}

const square = (value: number): number => value * value;

export async function scoreRows(
  explainer: Explainer,
  model: Hierarchy,
  rows: Rows,
  mostSteps: number,
): Promise<Record<string, number>> {
  const [input] = model.tiers;
  const predicted = model.tiers.slice(0, -1);
  const target = model.tiers.find(({ name }) => name === model.targetTier && rows.given[name]);
  const wanted = [RECONSTRUCTION, 'energy', 'converged', ...predicted.map(({ name }) => `${name}.error`)];
  if (target) wanted.push(`${target.name}.state`);
  const found = await explainer.explain(model.weights, hidingTarget(model, rows), wanted, mostSteps);
  const errors = differences(input, rows.given[input.name], found[RECONSTRUCTION]);
  const MSE = meanOfPresent(errors.map(square));
  const scores: Record<string, number> = { MSE, RMSE: Math.sqrt(MSE), MAE: meanOfPresent(errors.map(Math.abs)) };
  for (const { name, clamp } of predicted)
    scores[`MSE[${name}]`] = meanOfPresent(decode(clamp, found[`${name}.error`], false).map(square));
  if (target) {
    const [actual, inferred] = [rows.given[target.name], found[`${target.name}.state`]];
    if (target.clamp?.fields[0].categories) {
      const guesses = strongestIndicators(target, inferred, rows.count);
      scores.accuracy = meanOfPresent(
        strongestIndicators(target, actual, rows.count).map(
          (truth, row) => 1 - Math.sign(Math.abs(truth - guesses[row])),
        ),
      );
    } else scores.target_RMSE = Math.sqrt(meanOfPresent(differences(target, actual, inferred).map(square)));
  }
  return { ...scores, energy: meanOfPresent(found.energy), converged: meanOfPresent(found.converged) };
}

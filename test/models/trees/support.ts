import { Random } from '../../../models/support/random.js';
import { Booster } from '../../../models/trees/booster.js';
import { DEFAULT_BOOSTING } from '../../../models/trees/hyperparameters.js';

export const matrixOf = (columns, categoryCounts = columns.map(() => 0)) => ({
  rowCount: columns[0].length,
  columns: columns.map((column) => Float32Array.from(column)),
  categoryCounts,
});

export function boost(features, labels, loss, settings, rounds) {
  const train = { features, labels: Float64Array.from(labels) };
  const booster = new Booster({ train, loss }, { ...DEFAULT_BOOSTING, ...settings }, { seed: 0 });
  while (booster.rounds < rounds) booster.addRound();
  return booster;
}

/** Three numbers and two categories, one with more values than bins, and gaps in all. */
export function mixedRows(seed, rowCount) {
  const random = new Random(seed);
  const column = (draw) => Array.from({ length: rowCount }, () => (random.uniform() < 0.15 ? Number.NaN : draw()));
  const draws = [() => random.normal(), () => random.normal(), () => random.int(4), () => random.int(6)];
  const columns = [...draws, () => Math.floor(300 * random.uniform() ** 4)].map(column);
  const values = columns[0].map((_, row) => {
    const [a, b, c, d, e] = columns.map((own) => (Number.isNaN(own[row]) ? 3 : own[row]));
    return a * (d % 2) + Math.sin(b + c) + (e % 3) + 0.3 * random.normal();
  });
  const classes = values.map((value) => Number(value > 0.8) + Number(value > 2));
  return { features: matrixOf(columns, [0, 0, 0, 6, 300]), values, classes };
}

export const largestGap = (first, second) =>
  Array.from(first).reduce((most: number, value: number, at) => Math.max(most, Math.abs(value - second[at])), 0);

// Chronos-2 reads each target and each covariate as a row of numbers, and an item's rows as one group.
import type { Covariate, Series, SeriesSchema } from '../../../data/series.js';
import type { Row } from '../../../pretrained/chronos/patches.js';

export function rowsAnItem({ targets, known, past }: SeriesSchema): number {
  return targets.length + known.length + past.length;
}

/** Target encoding: the item's own mean in each category, with its overall mean as one more observation. */
function categoryMeans(codes: Float64Array, count: number, target: Float64Array): Float64Array {
  const [sums, counts] = [0, 1].map(() => new Float64Array(count + 1));
  for (let t = 0; t < target.length; t++) {
    if (Number.isNaN(target[t])) continue;
    sums[codes[t] || 0] += target[t];
    counts[codes[t] || 0]++;
  }
  const mean = sums.reduce((a, b) => a + b) / counts.reduce((a, b) => a + b) || 0;
  return sums.map((sum, code) => (sum + mean) / (counts[code] + 1));
}

/** With several targets there is no one mean, and a category is its place in the alphabet. Missing comes last. */
function asNumbers(values: Float64Array, { categories }: Covariate, target?: Float64Array): Float64Array {
  if (!categories) return values;
  if (!target) return values.map((code) => (code > 0 ? code - 1 : categories.length));
  const means = categoryMeans(values, categories.length, target);
  return values.map((code) => means[code || 0]);
}

/** An item as it was known at `cut`. Its targets come first. */
export function rowsOf(item: readonly Series[], schema: SeriesSchema, cut: number, horizon: number): Row[] {
  const targets = item.map(({ values }) => values.subarray(0, cut));
  const sole = schema.targets.length === 1 ? targets[0] : undefined;
  const [{ known, past }] = item;
  return [
    ...targets.map((values) => ({ past: values })),
    ...schema.past.map((covariate, i) => ({ past: asNumbers(past[i].subarray(0, cut), covariate, sole) })),
    ...schema.known.map((covariate, i) => {
      const values = asNumbers(known[i].subarray(0, cut + horizon), covariate, sole);
      return { past: values.subarray(0, cut), future: values.subarray(cut) };
    }),
  ];
}

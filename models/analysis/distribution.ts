import { columnLength } from '../data/columns.js';
import { sortedQuantile } from '../math/sorted-quantile.js';
import type { Chart } from './definition.js';
import { isNumeric, type ScalarColumn, sortedFinite, valueCounts } from './profile.js';
import { brief } from './wording.js';

const BINS = 24;
const MOST_CATEGORIES = 8;
/** The outer bins take in this share of each tail, so that one outlier does not flatten the rest. */
const TAIL = 0.005;
/** Keeps the width of the range from overflowing. */
const LARGEST = 1e300;

/** One column in several sets, as shares of each set's rows. All have the type of the first. */
export function distributionChart(sets: { set: string; column: ScalarColumn }[]): Chart {
  const [{ column: first }] = sets;
  const chart = { title: first.name, shares: true };
  if (!isNumeric(first) || first.type === 'boolean') {
    const counts = sets.map(({ column }) => valueCounts(column as typeof first, first));
    const share = (i: number, value: string): number => (counts[i].get(value) ?? 0) / columnLength(sets[i].column);
    const highest = (value: string): number => Math.max(...sets.map((_, i) => share(i, value)));
    const common = new Set(counts.flatMap((own) => [...own.keys()].slice(0, MOST_CATEGORIES)));
    const labels = [...common].sort((a, b) => highest(b) - highest(a)).slice(0, MOST_CATEGORIES);
    const series = sets.map(({ set }, i) => ({ name: set, values: labels.map((value) => share(i, value)) }));
    return { ...chart, kind: 'bars', labels, series };
  }
  const drawable = (value: number): number => Math.max(-LARGEST, Math.min(LARGEST, value));
  const sorted = sets.map(({ column }) => sortedFinite((column as typeof first).values).map(drawable));
  const filled = sorted.filter((values) => values.length > 0);
  if (filled.length === 0) return { ...chart, kind: 'histogram', labels: [], series: [] };
  const ends = (tail: number): number[] => [
    Math.min(...filled.map((values) => sortedQuantile(values, tail))),
    Math.max(...filled.map((values) => sortedQuantile(values, 1 - tail))),
  ];
  const inner = ends(TAIL);
  const [from, high] = inner[0] < inner[1] ? inner : ends(0);
  // Bins of whole numbers hold equally many values each, or the bars would ripple.
  const whole = filled.every((values) => values.every(Number.isInteger));
  const low = whole ? Math.floor(from) : from;
  const width = whole ? Math.ceil((high - low + 1) / BINS) : (high - low) / BINS || 1;
  const bins = Math.min(BINS, Math.floor((high - low) / width) + 1);
  const series = sets.map(({ set, column }, i) => {
    const counts = new Array<number>(bins).fill(0);
    for (const value of sorted[i]) counts[Math.max(0, Math.min(bins - 1, Math.floor((value - low) / width)))]++;
    return { name: set, values: counts.map((count) => count / columnLength(column)) };
  });
  const labels = Array.from({ length: bins }, (_, bin) => brief(first, low + bin * width));
  return { ...chart, kind: 'histogram', labels, series };
}

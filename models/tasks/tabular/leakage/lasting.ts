// Under a time order: backward elimination of features, and the weighting of recent rows, both judged on later rows.
import type { Budget } from '../../../core/budget.js';
import { findColumn } from '../../../data/columns.js';
import { convertColumn } from '../../../data/convert.js';
import { categoryCountsOf, DATE_FIELDS } from '../../../data/features/encoders.js';
import type { FeatureSamples, Pipeline } from '../../../data/features/pipeline.js';
import { wallTime } from '../../../data/time/zones.js';
import { spearman } from '../../../math/ranks.js';
import { type Arrival, type Part, weighRecent } from '../arrival.js';
import type { LabelledRows } from '../problem.js';
import { FORWARD_FOLDS, foldSplits } from '../splits.js';
import type { Comparison, Trial } from './trial.js';

/** A feature that rises or falls with time this closely will only have values that training never saw. */
const CLOCK_CORRELATION = 0.98;
/** Such a feature stays if it lowers the error by this share. Trees use it to learn single days by heart. */
const CLOCK_GAIN = 0.05;
/** Any other change must lower the error by this share, and by this many standard errors. */
const GAIN = { share: 0.01, z: 2 };
/** A category with more values than this is open to fashion, as flight numbers and agents are. */
const MANY_CATEGORIES = 50;
const MOST_SUSPECTS = 5;
/** The oldest row then counts a sixteenth as much as the newest, and about two thirds of the rows' worth is left. */
const HALF_LIFE = 0.25;

interface Suspect extends Part {
  features: number[];
  isClock: boolean;
}

/**
 * Months are counted from the first that the rows have. One that is yet to come then lies next to the newest, and not
 * wherever the calendar puts it.
 */
export function firstMonthsOf({ table }: LabelledRows): Arrival['firstMonths'] {
  return table.columns
    .filter(({ type }) => type === 'time')
    .flatMap(({ name }) => {
      const { values, zone } = convertColumn(findColumn(table, name), 'time');
      const first = values.reduce((least, time) => (Number.isNaN(time) ? least : Math.min(least, time)), Infinity);
      return first < Infinity ? [{ column: name, month: DATE_FIELDS.month(new Date(wallTime(first, zone))) }] : [];
    });
}

/** Clocks first, then the day of the month, which names a day when months are few, then the largest categories. */
function suspectsOf({ inputs, encodings }: Pipeline, { features, times }: FeatureSamples): Suspect[] {
  const isClock = (feature: number): boolean => {
    const values = features.columns[feature].map((value) => value || 0);
    return times !== undefined && Math.abs(spearman(values, times)) > CLOCK_CORRELATION;
  };
  const suspects: (Suspect & { rank: number })[] = [];
  let next = 0;
  for (const [i, { name: column }] of inputs.entries()) {
    const first = next;
    const [encoding] = encodings[i];
    const counts = encodings[i].flatMap(categoryCountsOf);
    next += counts.length;
    if (encoding?.kind === 'date') {
      const day = encoding.fields.indexOf('day');
      if (isClock(first)) suspects.push({ column, part: 'elapsed', features: [first], isClock: true, rank: 2 });
      if (day >= 0) suspects.push({ column, part: 'day', features: [first + 1 + day], isClock: false, rank: 1 });
    } else if (counts.length === 1 && counts[0] > MANY_CATEGORIES)
      suspects.push({ column, features: [first], isClock: false, rank: 1 - 1 / counts[0] });
    else if (encoding?.kind === 'number' && isClock(first))
      suspects.push({ column, features: [first], isClock: true, rank: 2 });
  }
  return suspects.sort((a, b) => b.rank - a.rank).slice(0, MOST_SUSPECTS);
}

function without(samples: FeatureSamples, dropped: number[]): FeatureSamples {
  const { features } = samples;
  const columns = features.columns.map((own, i) => (dropped.includes(i) ? new Float32Array(own.length) : own));
  return { ...samples, features: { ...features, columns } };
}

/** `kept` names the columns that stay whatever they are worth. */
export function chooseLasting(trial: Trial, kept: string[], budget: Budget): Pick<Arrival, 'leftOut' | 'halfLife'> {
  const splits = foldSplits(trial.samples, FORWARD_FOLDS, 0);
  const rows = Int32Array.from(splits.flatMap(({ validation }) => Array.from(validation)));
  const outputsOf = (samples: FeatureSamples): Float64Array =>
    Float64Array.from(splits.flatMap((split) => Array.from(trial.outputs(split, samples))));
  const gains = ({ ratio, z }: Comparison): boolean => ratio > 1 + GAIN.share && z > GAIN.z;

  let { samples } = trial;
  let outputs = outputsOf(samples);
  const leftOut: Part[] = [];
  for (const { column, part, features, isClock } of suspectsOf(trial.pipeline, samples)) {
    if (budget.over) break;
    if (kept.includes(column) || leftOut.length + 1 >= samples.features.columns.length) continue;
    const fewer = without(samples, features);
    const own = outputsOf(fewer);
    const comparison = trial.compare(rows, outputs, own);
    if (!(isClock ? comparison.ratio > 1 - CLOCK_GAIN : gains(comparison))) continue;
    [samples, outputs] = [fewer, own];
    leftOut.push(part ? { column, part } : { column });
  }
  if (budget.over) return { leftOut };
  const weighted = trial.compare(rows, outputs, outputsOf(weighRecent(samples, HALF_LIFE)));
  return gains(weighted) ? { leftOut, halfLife: HALF_LIFE } : { leftOut };
}

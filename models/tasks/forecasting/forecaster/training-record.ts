import { indexAt, timeAt } from '../../../data/series/times.js';
import type { Series, SeriesSchema } from '../../../data/series.js';
import { seriesKey } from '../problem.js';

/** Where each training series ended, so that Evaluate can tell when it scores points that the model has seen. */
export interface TrainingRecord {
  ids: string[];
  targets: Int32Array;
  /** The time and value of each series' last observation. */
  lastTimes: Float64Array;
  lastValues: Float64Array;
}

export function recordTraining(all: Series[], schema: SeriesSchema): TrainingRecord {
  const ends = all
    .map((series) => ({ series, last: series.values.findLastIndex((value) => !Number.isNaN(value)) }))
    .filter(({ last }) => last >= 0);
  return {
    ids: ends.map(({ series }) => series.id),
    targets: Int32Array.from(ends, ({ series }) => series.target),
    lastTimes: Float64Array.from(ends, ({ series, last }) => timeAt(series, schema, last)),
    lastValues: Float64Array.from(ends, ({ series, last }) => series.values[last]),
  };
}

/** Gives a function that says how many of a series' first points the model was trained on. */
export function pointsSeen(record: TrainingRecord, schema: SeriesSchema): (series: Series) => number {
  const entries = new Map(record.ids.map((id, entry) => [seriesKey({ id, target: record.targets[entry] }), entry]));
  return (series) => {
    const entry = entries.get(seriesKey(series));
    if (entry === undefined) return 0;
    const last = indexAt(series, schema, record.lastTimes[entry]);
    if (last >= series.values.length) return series.values.length;
    // Another value at that time means another series under the same name.
    return last >= 0 && Math.fround(series.values[last]) === Math.fround(record.lastValues[entry]) ? last + 1 : 0;
  };
}

import { indexAt } from '../../data/series/times.js';
import type { Series, SeriesSet } from '../../data/series.js';
import { invalidInput } from '../../support/errors.js';
import { planValidation, type Sizes } from './forecaster/windows.js';
import { seriesKey, type Validation } from './problem.js';

function joined(earlier: Series, later: Series): Series {
  const join = (first: Float64Array, second: Float64Array): Float64Array => {
    const values = new Float64Array(earlier.values.length + second.length);
    values.set(first.subarray(0, earlier.values.length));
    values.set(second, earlier.values.length);
    return values;
  };
  return {
    ...earlier,
    values: join(earlier.values, later.values),
    known: earlier.known.map((values, i) => join(values, later.known[i])),
    past: earlier.past.map((values, i) => join(values, later.past[i])),
  };
}

/**
 * Plans the windows of the user's validation series. One that starts where its training series ends gets that
 * history in front, and the windows stay clear of the training data as far as they can.
 */
export function givenValidation(training: SeriesSet, given: Series[], sizes: Sizes): Validation {
  const { horizon } = sizes;
  const trained = new Map(training.series.map((series) => [seriesKey(series), series]));
  const unseen: number[] = [];
  const series = given.map((one) => {
    const earlier = trained.get(seriesKey(one));
    const overlap = earlier && earlier.values.length - indexAt(earlier, training.schema, one.start);
    unseen.push(one.values.length - Math.max(0, overlap ?? 0));
    return earlier && overlap === 0 ? joined(earlier, one) : one;
  });
  const windows = planValidation(series, sizes).windows.map((count, i) =>
    Math.min(count, Math.max(1, Math.floor(unseen[i] / horizon))),
  );
  if (windows.every((count) => count === 0)) {
    throw invalidInput('validation_data', `no series has a history followed by ${horizon} points to score`);
  }
  return { series, windows, given: true };
}

import { numberColumn, tableOf, timeColumn } from '../columns.js';
import type { Covariate, Series, SeriesLayout, SeriesSet } from '../series.js';
import type { Column, Table } from '../table.js';
import { repeatRows } from './row-table.js';
import { hasCalendar, stepTimes } from './times.js';

/**
 * A long table: id, time, the targets, then the covariates. The future of known covariates is rows with no target.
 * The id and time columns are named by the layout, or else `id` and `time`.
 */
export function seriesToTable({ schema, series }: SeriesSet, layout: SeriesLayout = {}): Table {
  const byId = new Map<string, Series[]>();
  for (const one of series) byId.set(one.id, [...(byId.get(one.id) ?? []), one]);
  const items = [...byId.values()];
  const lengths = Int32Array.from(items, (item) =>
    Math.max(...item.flatMap((one) => [one.values, ...one.known]).map((values) => values.length)),
  );
  const ids = { ...repeatRows([...byId.keys()], lengths), name: layout.idColumn ?? 'id' };
  const gather = (valuesOf: (item: Series[], length: number) => ArrayLike<number>): Float64Array => {
    const values = new Float64Array(ids.codes.length).fill(Number.NaN);
    for (let index = 0, row = 0; index < items.length; row += lengths[index++]) {
      values.set(valuesOf(items[index], lengths[index]), row);
    }
    return values;
  };
  const covariateColumn = ({ name, categories }: Covariate, values: Float64Array): Column =>
    categories
      ? { type: 'text', name, codes: new Int32Array(values).map((code) => code - 1), dictionary: categories }
      : numberColumn(name, values);

  const times = gather(([one], length) => {
    const timeOf = stepTimes(one, schema);
    return new Float64Array(length).map((_, index) => timeOf(index));
  });
  const timeName = layout.timeColumn ?? 'time';
  const dated = series.every((one) => hasCalendar(one, schema));
  return tableOf([
    ids,
    dated ? timeColumn(timeName, times, schema.timeZone) : numberColumn(timeName, times),
    ...schema.targets.map((name, k) =>
      numberColumn(
        name,
        gather((item) => item.find((one) => one.target === k)?.values ?? []),
      ),
    ),
    ...schema.known.map((covariate, k) =>
      covariateColumn(
        covariate,
        gather(([one]) => one.known[k]),
      ),
    ),
    ...schema.past.map((covariate, k) =>
      covariateColumn(
        covariate,
        gather(([one]) => one.past[k]),
      ),
    ),
    ...schema.statics.map((covariate, k) =>
      covariateColumn(
        covariate,
        gather(([one], length) => new Float64Array(length).fill(one.statics[k])),
      ),
    ),
  ]);
}

import { buildSeriesSet } from '../../../models/data/series/build.js';
import { readForecastInput, readSeriesLike } from '../../../models/data/series/request.js';
import { formatTimes } from '../../../models/data/series/times.js';
import { read } from './support.js';

export const DAY = 86_400_000;
export const date = (time) => new Date(time).toISOString().slice(0, 10);
export const range = (count, at = (i) => i) => Array.from({ length: count }, (_, i) => at(i));
/** `count` days from Monday 1 January 2024, as times. */
export const days = (count, from = Date.UTC(2024, 0, 1)) => range(count, (i) => from + i * DAY);
export const weekday = (time) => (new Date(time).getUTCDay() + 6) % 7;
export const csv = (header, rows) => `${[header, ...rows].join('\n')}\n`;

export const datasetOf = async (content, options = {}) => ({
  kind: 'table' as const,
  table: (await read(content, options)).table,
});

const summary = ({ series, schema }, ahead) =>
  series.map((one) => ({
    id: one.id,
    values: [...one.values],
    known: one.known.map((values) => [...values]),
    first: formatTimes(one, schema, 0, 1)[0],
    next: formatTimes(one, schema, one.values.length, ahead),
  }));

/** Builds the series of a file, and checks that a model trained on it would read it alike. */
export async function build(content, given = {}, ahead = 1) {
  const warnings = [];
  const dataset = await datasetOf(content);
  const { set, layout, inputs } = buildSeriesSet(dataset, given, (message) => warnings.push(message));
  const series = summary(set, ahead);
  const again = readSeriesLike(await datasetOf(content, { columns: inputs }), layout, set.schema);
  const request = async (other, start = {}) => {
    const told = [];
    const options = { horizon: ahead, ...start };
    const input = readForecastInput(await datasetOf(other), layout, set.schema, options, (text) => told.push(text));
    return { series: summary(input, ahead), closed: input.closed, warnings: told };
  };
  if (JSON.stringify(summary(again, ahead)) !== JSON.stringify(series)) throw new Error('a model reads it otherwise');
  return { series, layout, schema: set.schema, set, warnings, request };
}

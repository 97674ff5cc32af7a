import { writeFile } from 'node:fs/promises';
import type { Forecast } from '../../../clients/typescript/index.js';
import { formatTimes, readHistories, type SeriesLayout, type Table } from '../../../models/index.js';
import { type Fan, fanChart } from '../../dashboard/charts/fan-chart.js';
import { notify } from './output.js';

export const MOST_PANELS = 12;
const HORIZONS_OF_HISTORY = 4;
const FEWEST_POINTS_OF_HISTORY = 24;

/** Draws each forecast after its history, which is found in `table`. */
export async function plotForecasts(
  path: string,
  forecasts: Forecast[],
  table: Table,
  layout: SeriesLayout,
  origin?: string,
): Promise<void> {
  const { schema, series } = readHistories(table, layout, { origin, horizon: forecasts[0].times.length });
  const fans = forecasts.flatMap((forecast): Fan[] => {
    const target = Math.max(0, schema.targets.indexOf(forecast.target));
    const past = series.find((candidate) => candidate.id === forecast.id && candidate.target === target);
    if (!past) return [];
    const shown = Math.max(FEWEST_POINTS_OF_HISTORY, HORIZONS_OF_HISTORY * forecast.times.length);
    const from = Math.max(0, past.values.length - shown);
    const title = [forecast.id, forecast.target].filter(Boolean).join(': ');
    const [historyStart] = formatTimes(past, schema, from, 1);
    return [{ ...forecast, title, historyStart, history: past.values.subarray(from) }];
  });
  const svg = fanChart(fans);
  const page = `<!doctype html>\n<meta charset="utf-8">\n<title>Forecasts</title>\n${svg}`;
  await writeFile(path, /\.html?$/i.test(path) ? page : svg);
  notify(`drew ${fans.length} series in ${path}`);
}

import type { Forecast, PredictResponse } from '../../clients/typescript/index.js';
import { ENDS_APART, PARTLY_THERE, type SeriesLayout, surveyEnds, type Table } from '../../models/index.js';
import { forecastTable } from '../api/messages/forecast-table.js';
import { printCsv, printWarning } from './output/output.js';
import { MOST_PANELS, plotForecasts } from './output/plot-forecasts.js';
import { seriesPieces } from './series-pieces.js';

interface PieceOptions {
  origin?: string;
  /** Which of the reply's warnings to print. */
  shows?(warning: string): boolean;
}

export type Ask = (piece: Table, options?: PieceOptions) => Promise<PredictResponse>;

/** No piece shows where the file ends, so that is settled here, and every piece is told. */
function acrossPieces(table: Table, layout: SeriesLayout, asked: string | undefined): PieceOptions {
  if (asked !== undefined && asked !== 'last') return { origin: asked };
  const { last, apart, warnings } = surveyEnds(table, layout);
  const together = asked === 'last' || layout.absent === 'zero';
  for (const warning of [...warnings, ...(apart && !together ? [apart] : [])]) printWarning(warning);
  const shows = (warning: string): boolean => !warning.startsWith(ENDS_APART) && !warning.includes(PARTLY_THERE);
  return { origin: together ? last : undefined, shows };
}

export async function printForecasts(
  ask: Ask,
  table: Table,
  layout: SeriesLayout,
  { origin, plot }: { origin?: string; plot?: string },
): Promise<void> {
  let options: PieceOptions | undefined;
  let plotted: { forecasts: Forecast[]; piece: Table } | undefined;
  // The header depends on whether any series falls back, so rows wait until one does, or the last has come.
  const waiting: Table[] = [];
  let [fellBack, headed] = [false, false];
  const flush = async (): Promise<void> => {
    for (const rows of waiting.splice(0)) {
      await printCsv(fellBack ? rows : { ...rows, columns: rows.columns.slice(0, -1) }, !headed);
      headed = true;
    }
  };
  for (const piece of seriesPieces(table, layout.idColumn)) {
    options ??= piece.rowCount < table.rowCount ? acrossPieces(table, layout, origin) : { origin };
    const { forecasts } = await ask(piece, options);
    const several = forecasts.some(({ id }) => id !== forecasts[0].id);
    const columns = { id: layout.idColumn ?? (several ? 'id' : undefined), time: layout.timeColumn ?? 'time' };
    waiting.push(forecastTable(forecasts, { ...columns, answeredBy: true }));
    fellBack ||= forecasts.some((forecast) => forecast.fellBack);
    if (fellBack) await flush();
    plotted ??= { forecasts: forecasts.slice(0, MOST_PANELS), piece };
  }
  await flush();
  if (plot && plotted) await plotForecasts(plot, plotted.forecasts, plotted.piece, layout, options?.origin);
}

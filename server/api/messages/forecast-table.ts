import { type Column, numberColumn, type Table, textColumn } from '../../../models/index.js';
import type { Forecast__Output as Forecast } from '../../../proto/generated/fitserve/v1/Forecast.js';

export interface ForecastColumns {
  /** Left out for a file that holds a single series with no id. */
  id?: string;
  time: string;
  /** Whether `answered_by` is the last column. By default it is when a fall-back answered. */
  answeredBy?: boolean;
}

/** A row for each step of each forecast: id, time, target if there are several, mean, quantiles and sample paths. */
export function forecastTable(forecasts: Forecast[], names: ForecastColumns): Table {
  const text = (name: string, of: (forecast: Forecast, step: number) => string): Column => {
    return textColumn(
      name,
      forecasts.flatMap((forecast) => forecast.times.map((_, step) => of(forecast, step))),
    );
  };
  const values = (name: string, of: (forecast: Forecast) => number[]): Column =>
    numberColumn(name, forecasts.flatMap(of));
  const [first] = forecasts;
  const credited = names.answeredBy ?? forecasts.some(({ fellBack }) => fellBack);
  const columns = [
    ...(names.id ? [text(names.id, ({ id }) => id)] : []),
    text(names.time, ({ times }, step) => times[step]),
    ...(first.target ? [text('target', ({ target }) => target)] : []),
    values('mean', ({ mean }) => mean),
    ...first.quantiles.map(({ level }, index) => values(String(level), ({ quantiles }) => quantiles[index].values)),
    ...first.samples.map((_, index) => values(`sample_${index + 1}`, ({ samples }) => samples[index].values)),
    ...(credited ? [text('answered_by', ({ answeredBy }) => answeredBy)] : []),
  ];
  return { rowCount: forecasts.reduce((sum, { times }) => sum + times.length, 0), columns };
}

import type { Runtime } from '../../../core/context.js';
import type { Series, SeriesSchema } from '../../../data/series.js';
import type { Weights } from '../../../engine/index.js';
import type { ChronosConfig } from '../../../pretrained/chronos/config.js';
import { ChronosRunner, type RunSettings } from '../../../pretrained/chronos/runner.js';
import { invalidInput } from '../../../support/errors.js';
import type { ForecastModel, RawForecast } from '../forecaster/definition.js';
import { hasObserved } from '../forecaster/fallback.js';
import { batchesOf, indicesByItem } from '../forecaster/items.js';
import { rowsAnItem, rowsOf } from './rows.js';

/** How a backbone is put to the series. It is saved with the model. */
export interface Reading {
  /** The most recent points that are read. */
  context: number;
  /** Items are grouped with the others of their request. */
  crossLearning: boolean;
  /** LoRA's rank, or 0. */
  rank: number;
  quantise?: boolean;
}

/** About the size of the groups that Chronos-2 was trained on. */
const CROSS_LEARNING_ROWS = 100;
/** With more, a group's past would have to be cut to a few patches to fit in memory. */
const MOST_ROWS_AN_ITEM = 512;

export function checkRows({ kind }: Pick<ChronosConfig, 'kind'>, schema: SeriesSchema): void {
  if (kind !== 'chronos-2' || rowsAnItem(schema) <= MOST_ROWS_AN_ITEM) return;
  throw invalidInput(
    'data',
    `chronos-2 reads at most ${MOST_ROWS_AN_ITEM} targets and covariates together, got ${rowsAnItem(schema)}; ` +
      'leave some out with ignore (--ignore), or give each target as a series with an id of its own',
  );
}

export function isGrouped({ kind }: ChronosConfig, schema: SeriesSchema, { crossLearning }: Reading): boolean {
  return kind === 'chronos-2' && (crossLearning || rowsAnItem(schema) > 1);
}

export function openRunner(
  config: ChronosConfig,
  schema: SeriesSchema,
  reading: Reading & Pick<RunSettings, 'shared'>,
  runtime: Runtime,
): ChronosRunner {
  return new ChronosRunner(config, { ...reading, grouped: isGrouped(config, schema, reading) }, runtime);
}

/** The series that the backbone reads together, as indices. Bolt reads each alone. */
export function itemsFor({ kind }: ChronosConfig, series: readonly Series[]): number[][] {
  return kind === 'chronos-2' ? indicesByItem(series) : series.map((_, index) => [index]);
}

/** The caller releases the runner. */
export function chronosModel(
  runner: ChronosRunner,
  weights: Weights,
  schema: SeriesSchema,
  { crossLearning }: Pick<Reading, 'crossLearning'>,
): ForecastModel {
  const { levels } = runner.config;
  return {
    // An empty target stays in its item, and so cannot be mistaken for another's.
    minHistory: 0,
    wholeItems: true,
    async forecast(series, { horizon }) {
      const items = itemsFor(runner.config, series).map((indices) => {
        const item = indices.map((index) => series[index]);
        return rowsOf(item, schema, item[0].values.length, horizon).map((row, i) => ({ ...row, index: indices.at(i) }));
      });
      const groups = crossLearning ? batchesOf(items, CROSS_LEARNING_ROWS) : items;
      const forecasts = (await runner.forecast(weights, groups, horizon)).flat();
      const answers = series.map((): RawForecast | undefined => undefined);
      for (const [row, { index, past }] of groups.flat().entries()) {
        if (index !== undefined && hasObserved(past, 1)) answers[index] = { levels, quantiles: forecasts[row] };
      }
      return answers;
    },
  };
}

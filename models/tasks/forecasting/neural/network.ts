import type { Series } from '../../../data/series.js';
import {
  type Arrays,
  type Loss,
  mapRecord,
  type NetworkFunction,
  type NumberArray,
  type Specs,
  sizeOf,
  zerosOf,
} from '../../../engine/index.js';
import { checkLimit } from '../../../support/limits.js';
import type { ForecastRequest, RawForecast } from '../forecaster/definition.js';
import type { Cut, SamplingPlan } from './window-sampler.js';

/** The numbers of a batch's tensors, by name. The first axis of each is the batch. */
export type Batch = Record<string, NumberArray>;

/** A function that the model runs when it forecasts. Each is stored as an ONNX graph. */
export interface Pass {
  inputs: Specs;
  network: NetworkFunction;
}

/** Runs the pass of that name, with the weights at hand. */
export type RunPass = (name: string, inputs: Arrays) => Promise<Arrays>;

/** What sets one neural forecaster apart. It is built from plain data, and holds no weights. */
export interface Network {
  sampling: SamplingPlan;
  /** The tensors of a training batch, with BATCH as their first axis. */
  batch: Specs;
  /** Writes one row of a training batch, which may hold older numbers. */
  write(batch: Batch, row: number, window: Cut): void;
  /** Finishes a batch of `size` rows with work that needs the current weights. */
  complete?(batch: Batch, size: number, run: RunPass): Promise<void>;
  loss: NetworkFunction<Loss>;
  /** The first is the one that is exported. */
  passes: Record<string, Pass>;
  /** How many sample paths the quantiles come from, for a network that has to sample. */
  paths?: number;
  /** A network with `paths` draws exactly `request.samples` of them. */
  forecast(run: RunPass, series: readonly Series[], request: ForecastRequest): Promise<RawForecast[]>;
}

export function withBatchSize(specs: Specs, size: number): Specs {
  const sized = mapRecord(specs, (spec) => ({ ...spec, shape: spec.shape.with(0, size) }));
  const numbers = Object.values(sized).reduce((sum, { shape }) => sum + sizeOf(shape), 0);
  checkLimit('max-output-values', numbers, `a batch of ${size} windows`);
  return sized;
}

export function emptyBatch(specs: Specs, size: number): { arrays: Arrays; batch: Batch } {
  const arrays = mapRecord(withBatchSize(specs, size), zerosOf);
  return { arrays, batch: mapRecord(arrays, ({ data }) => data) };
}

/** The inputs for forecasting each series from its end. */
export function inputsAtEnd(specs: Specs, series: readonly Series[], write: Network['write']): Arrays {
  const { arrays, batch } = emptyBatch(specs, series.length);
  for (const [row, one] of series.entries()) write(batch, row, { series: one, cut: one.values.length });
  return arrays;
}

/** Forecasts a few series at a time, so that a pass's numbers stay in the processor's cache. */
export async function inChunks(
  series: readonly Series[],
  size: number,
  forecast: (chunk: Series[]) => Promise<RawForecast[]>,
): Promise<RawForecast[]> {
  const forecasts: RawForecast[] = [];
  const stride = Math.max(1, Math.floor(size));
  for (let at = 0; at < series.length; at += stride) forecasts.push(...(await forecast(series.slice(at, at + stride))));
  return forecasts;
}

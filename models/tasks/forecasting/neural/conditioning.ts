import { calendarFeatures, calendarFields } from '../../../data/series/calendar-features.js';
import type { SeriesSchema } from '../../../data/series.js';
import { dense, type Net, type NumberArray, type Tensor, tf } from '../../../engine/index.js';
import type { ForecastProblem } from '../problem.js';
import { bounded, type Channels, embedCodes, planChannels, readChannel, writeStatics } from './channels.js';
import { cycleOf } from './cycle.js';
import { planTypical, type Typical } from './typical.js';
import type { Units } from './units.js';
import type { Cut } from './window-sampler.js';

/** What the networks that work step by step all plan. */
export interface SequencePlan {
  season: number;
  channels: Channels;
  typical: Typical;
}

export function planSequence(problem: ForecastProblem): SequencePlan {
  const { series, schema } = problem;
  const channels = planChannels(series, schema);
  return { season: cycleOf(problem), channels, typical: planTypical(series, schema, channels) };
}

/** The first step with a value. A series with none before the cut begins there. */
export function beginning({ series: { values }, cut }: Cut): number {
  let first = 0;
  while (first < cut && Number.isNaN(values[first])) first++;
  return first;
}

/** Where a window's features go: step t's start at `at + t * stride`. */
interface Place {
  data: NumberArray;
  at: number;
  stride: number;
}

/** What a sequence network knows of each step without the target: age, size, statics, calendar, known covariates. */
export class Conditioning {
  readonly width: number;
  private readonly known: Float64Array;

  /** Each window has `length` steps, of which `before` lie before its cut. */
  constructor(
    private readonly plan: SequencePlan,
    private readonly schema: SeriesSchema,
    private readonly before: number,
    private readonly length: number,
  ) {
    const { statics, known } = plan.channels;
    this.width = 3 + statics.length + calendarFields(schema.frequency).length + known.length;
    this.known = new Float64Array(length);
  }

  write({ series, cut }: Cut, units: Units, { data, at, stride }: Place): void {
    const { length, known } = this;
    const { channels } = this.plan;
    const typical = this.plan.typical.units[series.target];
    const from = cut - this.before;
    data[at + 1] = bounded(Math.log(units.scale / typical.scale) / 4);
    data[at + 2] = Math.asinh((units.centre - typical.centre) / typical.scale) / 2;
    writeStatics(channels, series, data, at + 3);
    const firstAge = from - beginning({ series, cut });
    let column = 3 + channels.statics.length;
    for (let t = 0; t < length; t++) {
      data[at + t * stride] = firstAge + t < 0 ? -1 : Math.log10(2 + firstAge + t) / 2 - 0.5;
      for (let i = 1; i < column; i++) data[at + t * stride + i] = data[at + i];
    }
    for (const values of calendarFeatures(series, this.schema, from, length)) {
      for (let t = 0; t < length; t++) data[at + t * stride + column] = values[t];
      column++;
    }
    for (const channel of channels.known) {
      readChannel(channel, series, cut, from, known);
      for (let t = 0; t < length; t++) data[at + t * stride + column] = bounded(known[t]) || 0;
      column++;
    }
  }
}

/** Adds the static categories' embeddings to `x`, whose axis `batchAxis` is the batch and whose last is its width. */
export function addCategories(net: Net, { channels }: SequencePlan, x: Tensor, codes: Tensor, batchAxis = 0): Tensor {
  if (channels.categories.length === 0) return x;
  const width = x.shape[x.rank - 1];
  const projected = dense(net, 'categories', tf.concat(embedCodes(net, channels, codes), 1), width, { bias: false });
  const shape = x.shape.map(() => 1).with(batchAxis, -1);
  return tf.add(x, tf.reshape(projected, shape.with(-1, width)));
}

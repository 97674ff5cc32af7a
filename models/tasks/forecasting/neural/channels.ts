import type { Series, SeriesSchema } from '../../../data/series.js';
import { BATCH, embedding, type Net, type NumberArray, type Specs, type Tensor, tf } from '../../../engine/index.js';

/** One number that a network reads from a covariate: its standardised value, or whether it has one category. */
export interface Channel {
  role: 'known' | 'past' | 'statics';
  covariate: number;
  category?: number;
  centre: number;
  scale: number;
}

/** A static category with an embedding of its own. `covariate` is −1 for the series' target, if there are several. */
interface StaticCategory {
  covariate: number;
  /** Codes run from 0, which stands for missing or unseen, to `count` − 1. */
  count: number;
}

/** How covariates become network inputs. It is learned from the training data and saved with the model. */
export interface Channels {
  known: Channel[];
  past: Channel[];
  statics: Channel[];
  categories: StaticCategory[];
}

/** Rarer categories of a covariate that changes over time read as none of these. */
const MOST_CATEGORIES = 32;
const LARGEST_INPUT = 8;
const WIDEST_EMBEDDING = 32;
/** Lets a table that starts at zero grow to the size of the other inputs within a few hundred steps. */
const EMBEDDING_GAIN = 5;

export function bounded(value: number, limit = LARGEST_INPUT): number {
  if (value > limit) return limit;
  if (value < -limit) return -limit;
  return value;
}

function numericChannel(columns: Float64Array[]): Pick<Channel, 'centre' | 'scale'> {
  let count = 0;
  let centre = 0;
  let squares = 0;
  for (const values of columns) {
    for (let t = 0; t < values.length; t++) {
      const change = values[t] - centre;
      if (Number.isNaN(change)) continue;
      centre += change / ++count;
      squares += change * (values[t] - centre);
    }
  }
  return { centre, scale: Math.sqrt(squares / count) || 1 };
}

function commonCategories(columns: Float64Array[], count: number): number[] {
  const seen = new Float64Array(count + 1);
  for (const codes of columns) for (let t = 0; t < codes.length; t++) if (codes[t] > 0) seen[codes[t]]++;
  const present = [...seen.keys()].filter((code) => seen[code] > 0);
  return present.sort((a, b) => seen[b] - seen[a]).slice(0, MOST_CATEGORIES);
}

function dynamicChannels(series: readonly Series[], schema: SeriesSchema, role: 'known' | 'past'): Channel[] {
  return schema[role].flatMap(({ categories }, covariate): Channel[] => {
    const columns = series.map((one) => one[role][covariate].subarray(0, one.values.length));
    if (!categories) return [{ role, covariate, ...numericChannel(columns) }];
    const common = commonCategories(columns, categories.length);
    return common.map((category) => ({ role, covariate, category, centre: 0, scale: 0.5 }));
  });
}

export function planChannels(series: readonly Series[], schema: SeriesSchema): Channels {
  const statics: Channel[] = [];
  const categories: StaticCategory[] = [];
  for (const [covariate, { categories: names }] of schema.statics.entries()) {
    const column = Float64Array.from(series, (one) => one.statics[covariate]);
    if (names) categories.push({ covariate, count: names.length + 1 });
    else statics.push({ role: 'statics', covariate, ...numericChannel([column]) });
  }
  if (schema.targets.length > 1) categories.push({ covariate: -1, count: schema.targets.length });
  const [known, past] = (['known', 'past'] as const).map((role) => dynamicChannels(series, schema, role));
  return { known, past, statics, categories };
}

/** Fills `into` with the steps from `from` on. Those outside the series, or not yet known at `cut`, are NaN. */
export function readChannel(channel: Channel, series: Series, cut: number, from: number, into: Float64Array): void {
  const { role, covariate, category, centre, scale } = channel;
  const values = (role === 'known' ? series.known : series.past)[covariate];
  const end = Math.min(from + into.length, role === 'known' ? values.length : cut);
  into.fill(Number.NaN);
  for (let t = Math.max(0, from); t < end; t++) {
    into[t - from] = ((category === undefined ? values[t] : Number(values[t] === category)) - centre) / scale;
  }
}

/** A missing one reads as the mean. */
export function staticNumber({ statics }: Series, { covariate, centre, scale }: Channel): number {
  return bounded((statics[covariate] - centre) / scale) || 0;
}

/** Writes the numeric statics from `at` on. */
export function writeStatics({ statics }: Channels, series: Series, into: NumberArray, at: number): void {
  for (const [i, channel] of statics.entries()) into[at + i] = staticNumber(series, channel);
}

/** Writes the codes of the static categories into a row of a `[batch, categories]` array. */
export function writeCodes({ categories }: Channels, series: Series, into: NumberArray, row: number): void {
  for (const [i, { covariate }] of categories.entries()) {
    into[row * categories.length + i] = covariate < 0 ? series.target : series.statics[covariate] || 0;
  }
}

/** The input that `writeCodes` fills, if there is any static category. */
export function codesSpec({ categories }: Channels): Specs {
  return categories.length > 0 ? { codes: { shape: [BATCH, categories.length], dtype: 'int32' } } : {};
}

/** A `[batch, width]` tensor for each static category. Rows start at zero, so an unseen category has no effect. */
export function embedCodes(net: Net, { categories }: Channels, codes: Tensor): Tensor[] {
  return categories.map(({ count }, i) => {
    const width = Math.min(WIDEST_EMBEDDING, 2 + Math.ceil(count / 2));
    return tf.mul(embedding(net, `category_${i}`, tf.unstack(codes, 1)[i], [count, width], 0), EMBEDDING_GAIN);
  });
}

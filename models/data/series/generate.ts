import { checkLimit } from '../../support/limits.js';
import { deriveSeed, Random } from '../../support/random.js';
import { numberColumn } from '../columns.js';
import type { SeriesRecord } from '../dataset.js';

export interface GeneratorOptions {
  /** 1 by default. */
  count?: number;
  /** Points in each series, or the least and the most; 200 by default. */
  length?: number | [number, number];
  /** The time of each first value; 2024-01-01 by default, and null for none. */
  start?: string | null;
  /** 100 by default. */
  level?: number;
  /** The rise per step. */
  trend?: number;
  /** Sine waves, with a phase of their own in each series. One of period 24 and amplitude 20 by default. */
  seasons?: { period: number; amplitude: number }[];
  /** The standard deviation of the noise; 1 by default. */
  noise?: number;
  /** Each series is scaled by e^(spread × a standard normal draw). */
  spread?: number;
  /** The share of values that are missing. The first and the last never are. */
  gaps?: number;
  /** Adds the covariate `promotion`, 0 or 1 at random, which runs `future` steps past the end and adds `effect`. */
  known?: { effect: number; future: number };
  /** Adds the covariate `signal`, standard normal, which adds `effect` times itself `lag` steps later. */
  past?: { effect: number; lag: number };
  /** Adds the static category `group`, from `g0` to `g<groups − 1>`. Group k adds k times `effect`. */
  statics?: { effect: number; groups: number };
  seed?: number;
}

const PROMOTION_SHARE = 0.3;

function generateOne(index: number, options: GeneratorOptions): SeriesRecord {
  const { length = 200, start = '2024-01-01', level = 100, trend = 0, noise = 1, spread = 0, gaps = 0 } = options;
  const { seasons = [{ period: 24, amplitude: 20 }], known, past, statics, seed = 0 } = options;
  // A stream for each purpose: a longer series, or one more covariate, leaves the rest as it was.
  const stream = (purpose: string): Random => new Random(deriveSeed(seed, index, purpose));
  const [shape, errors, holes, promotions, signals] = ['shape', 'noise', 'gaps', 'known', 'past'].map(stream);
  const scale = Math.exp(spread * shape.normal());
  const phases = seasons.map(() => shape.uniform());
  const size = typeof length === 'number' ? length : length[0] + shape.int(length[1] - length[0] + 1);
  const group = statics ? index % statics.groups : 0;
  const promotion = new Float64Array(known ? size + known.future : 0).map(() =>
    Number(promotions.uniform() < PROMOTION_SHARE),
  );
  const signal = new Float64Array(past ? size + past.lag : 0).map(() => signals.normal());

  const values = new Float64Array(size);
  for (let t = 0; t < size; t++) {
    let value = level + trend * t + noise * errors.normal() + group * (statics?.effect ?? 0);
    for (let k = 0; k < seasons.length; k++)
      value += seasons[k].amplitude * Math.sin(2 * Math.PI * (t / seasons[k].period + phases[k]));
    if (known) value += known.effect * promotion[t];
    if (past) value += past.effect * signal[t];
    values[t] = holes.uniform() < gaps && t > 0 && t < size - 1 ? Number.NaN : scale * value;
  }
  const record: SeriesRecord = { id: `s${index}`, ...(start === null ? {} : { start }), values };
  if (known) record.covariates = [numberColumn('promotion', promotion)];
  if (past) record.covariates = [...(record.covariates ?? []), numberColumn('signal', signal.subarray(past.lag))];
  if (statics) record.statics = [{ name: 'group', value: `g${group}` }];
  return record;
}

/** Artificial series `s0`, `s1`, …: level, trend, seasons, covariates' effects and noise, added up. */
export function generateSeries(options: GeneratorOptions = {}): SeriesRecord[] {
  const { count = 1, length = 200 } = options;
  checkLimit('max-rows', count * (typeof length === 'number' ? length : length[1]), 'points to generate');
  return Array.from({ length: count }, (_, index) => generateOne(index, options));
}

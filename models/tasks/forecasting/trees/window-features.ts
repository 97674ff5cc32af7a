import { calendarIndices } from '../../../data/series/calendar-features.js';
import type { Covariate, Series } from '../../../data/series.js';
import type { ForecastGoal } from '../problem.js';
import { cycleDistances, type Lags } from './lags.js';
import { Window } from './window.js';

/** The features of one step, in three groups. Levels and changes are in units of the window's scale. */
export interface StepFeatures {
  /** Seasonal naive, which the models correct. */
  guess: number;
  /** Values that the series might take, less the guess. */
  levels: number[];
  changes: number[];
  /** For the trees alone. The categories come first. */
  others: number[];
}

const CYCLES = 7;
const LONG_CYCLES = 3;
const MOST_INDICATORS = 3;
const LATEST = [1, 2, 3, 4, 6, 9, 13];

/** The count of each category that leads `StepFeatures.others`. */
export function categoryCountsOf({ schema }: ForecastGoal): number[] {
  const counts = [schema.known, schema.past, schema.statics]
    .flat()
    .flatMap(({ categories }) => (categories ? [categories.length + 1] : []));
  return [schema.targets.length, ...counts];
}

function middleOf(values: number[]): number {
  const present = values.filter((value) => !Number.isNaN(value)).sort((a, b) => a - b);
  return (present[(present.length - 1) >> 1] + present[present.length >> 1]) / 2;
}

/** One series at one cutoff. Nothing after the cutoff is read, but for the known covariates of the horizon. */
export class WindowFeatures {
  /** The recent mean change across a season; NaN when nothing has been observed. */
  readonly scale: number;
  private readonly target: Window;
  private readonly known: { window: Window; unit: number; mean: number }[];
  private readonly shared: Omit<StepFeatures, 'guess'>;
  private readonly calendar: Float32Array[];

  constructor(
    private readonly series: Series,
    private readonly cutoff: number,
    private readonly goal: ForecastGoal,
    private readonly lags: Lags,
  ) {
    const { season, period, context } = lags;
    const { schema, horizon } = goal;
    const history = (values: Float64Array): Window => new Window(values, cutoff, { back: context, ahead: 0, season });
    const numeric = (all: Float64Array[], kinds: Covariate[]): Float64Array[] =>
      all.filter((_, i) => !kinds[i].categories);
    const target = history(series.values);
    const span = Math.max(period, 4);
    const whole = target.describe(context);
    const recent = target.describe(span);
    const lasting = target.change(season, context) || target.change(1, context);
    const floor = 1e-3 * whole.deviation || 1e-6 * Math.abs(target.at(-1)) || 1e-9;
    const scale = Math.max(floor, (lasting + (target.change(season, Math.max(3 * season, 16)) || 0)) / 2 || 0);
    this.target = target;
    this.scale = target.length > 0 ? scale : Number.NaN;
    this.calendar = calendarIndices(series, schema, cutoff, horizon);
    this.known = series.known.flatMap((values, i) => {
      const { categories } = schema.known[i];
      // Two categories need one indicator. Code 0 stands for a missing one.
      const codes = categories
        ?.slice(Number(categories.length === 2), MOST_INDICATORS)
        .map((name) => categories.indexOf(name) + 1);
      return (codes ?? [undefined]).map((code) => {
        const own = new Window(values, cutoff, { back: context, ahead: horizon, season, code });
        const unit = codes ? 1 : own.change(season, context) || own.describe(context).deviation || 1;
        return { window: own, unit, mean: own.mean(-context, 0) };
      });
    });

    const means = [1, 2, 4, 7].map((cycles) => target.mean(-cycles * span, 0));
    this.shared = {
      levels: [...LATEST.map((back) => target.at(-back)), ...means, target.mean(-context, 0), recent.low, recent.high],
      changes: [2, 3, 5].map((back) => (target.at(-back) - target.at(-back - period)) / scale),
      others: [
        ...[
          whole.deviation,
          recent.deviation,
          target.change(season, span),
          target.change(1, span),
          means[0],
          lasting,
        ].map((size) => size / scale),
        target.change(lags.longPeriod || period, context) / scale,
        whole.zeros,
        ...Array.from(series.statics).filter((_, i) => !schema.statics[i].categories),
      ],
    };
    for (const values of numeric(series.past, schema.past)) {
      const own = history(values);
      const unit = own.describe(context).deviation || 1;
      const references = [own.at(-2), own.at(-1 - period), own.mean(-span, 0), own.mean(-context, 0)];
      this.shared.changes.push(...references.map((reference) => (own.at(-1) - reference) / unit));
      this.shared.others.push(own.at(-1));
    }
  }

  private categories(step: number): number[] {
    const { series, cutoff } = this;
    const { known, past, statics } = this.goal.schema;
    const codes = [series.target];
    for (const [i, { categories }] of known.entries()) if (categories) codes.push(series.known[i][cutoff + step] ?? 0);
    for (const [i, { categories }] of past.entries()) if (categories) codes.push(series.past[i][cutoff - 1] ?? 0);
    for (const [i, { categories }] of statics.entries()) if (categories) codes.push(series.statics[i]);
    return codes;
  }

  at(step: number): StepFeatures {
    const { target, scale, shared } = this;
    const { season, period, longPeriod } = this.lags;
    const span = Math.max(period, 4);
    const repeated = target.at((step % season) - season);
    const guess = Number.isNaN(repeated) ? target.at(-1) : repeated;
    const cycles = cycleDistances(period, step, CYCLES);
    const longCycles = longPeriod ? cycleDistances(longPeriod, step, LONG_CYCLES) : [];
    const inPhase = cycles.map((distance) => target.at(step - distance));
    const inLongPhase = longCycles.map((distance) => target.at(step - distance));

    const levels = [...shared.levels, ...inPhase, ...inLongPhase, middleOf(inPhase), target.at(step - cycles[0] - 1)];
    levels.push(target.at(Math.min(-1, step - cycles[0] + 1)));
    if (longPeriod) levels.push(middleOf(inLongPhase));
    const changes = shared.changes.slice();
    // An earlier cycle, moved up or down to meet the latest point, or the latest cycle's mean.
    for (const distance of [...cycles.slice(0, 3), ...longCycles]) {
      const earlier = target.at(step - distance);
      levels.push(earlier + target.at(-1) - target.at(-1 - distance));
      levels.push(earlier + target.mean(-span, 0) - target.mean(-span - distance, -distance));
    }
    const others = [...this.categories(step), ...shared.others, step, guess / scale];
    for (const field of this.calendar) others.push(field[step]);
    for (const { window, unit, mean } of this.known) {
      const now = window.at(step);
      const references = [
        mean,
        window.at(-1),
        window.at(step - 1),
        window.at(step + 1),
        window.mean(-span, 0),
        window.mean(0, this.goal.horizon),
      ];
      for (const distance of [...cycles.slice(0, 2), ...longCycles.slice(0, 2)])
        references.push(window.at(step - distance));
      for (const reference of references) changes.push((now - reference) / unit);
      others.push(now, unit / scale);
    }
    for (let i = 0; i < levels.length; i++) levels[i] = (levels[i] - guess) / scale;
    return { guess, levels, changes, others };
  }
}

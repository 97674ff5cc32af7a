import { calendarFieldCount, calendarIndices } from '../../../../data/series/calendar-features.js';
import { BATCH, type Specs } from '../../../../engine/index.js';
import type { ForecastGoal } from '../../problem.js';
import { codesSpec, readChannel, writeCodes, writeStatics } from '../channels.js';
import type { Batch } from '../network.js';
import { expectedUnits } from '../typical.js';
import type { Cut } from '../window-sampler.js';
import { Bases } from './bases.js';
import { Context } from './context.js';
import { FeatureWriter } from './feature-writer.js';
import type { Plan } from './plan.js';
import { Regression } from './regression.js';
import { meanBetween, writeSummary } from './summary.js';

const LONGEST_LINEAR_PATH = 512;
const PAST_POINTS = 4;
const MOST_SUMMARISED_STEPS = 16;
const NAMES = ['summary', 'changes', 'bases', 'steps'] as const;

/**
 * Builds the network's inputs for one window after another: `summary` for the trunk, `changes` for the linear path,
 * `bases` that repeat with the season, and `steps`, which holds series as long as the horizon.
 */
export class Inputs {
  readonly specs: Specs;
  /** The context of the window that was written last. */
  readonly context: Context;
  private readonly regression: Regression;
  private readonly bases: Bases;
  private readonly writers = {
    summary: new FeatureWriter(),
    changes: new FeatureWriter(),
    bases: new FeatureWriter(),
    steps: new FeatureWriter(),
  };
  private readonly sizes: number[];
  private readonly remainder: Float64Array;
  private readonly ahead: Float64Array;
  private readonly behind: Float64Array;

  constructor(
    private readonly plan: Plan,
    private readonly goal: ForecastGoal,
  ) {
    const { horizon, schema } = goal;
    this.context = new Context(plan);
    this.regression = new Regression(plan, horizon);
    this.bases = new Bases(plan, horizon);
    this.remainder = new Float64Array(plan.context);
    this.ahead = new Float64Array(plan.season + horizon);
    this.behind = new Float64Array(Math.max(plan.season, horizon, PAST_POINTS));

    const none = new Float64Array(0);
    const [known, past] = [schema.known, schema.past].map((covariates) => covariates.map(() => none));
    this.record({ series: { id: '', target: 0, start: 0, values: none, known, past, statics: none }, cut: 0 });
    this.sizes = NAMES.map((name) => this.writers[name].at);
    const [summary, changes, bases, steps] = this.sizes;
    this.specs = {
      summary: { shape: [BATCH, summary + plan.channels.statics.length] },
      changes: { shape: [BATCH, changes] },
      bases: { shape: [BATCH, bases / this.bases.width, this.bases.width] },
      ...(steps > 0 && { steps: { shape: [BATCH, steps / horizon, horizon] } }),
      ...codesSpec(plan.channels),
    };
    this.sizes[0] = this.specs.summary.shape[1];
  }

  write(batch: Batch, row: number, window: Cut): void {
    for (const [i, name] of NAMES.entries())
      if (batch[name]) this.writers[name].start(batch[name], row * this.sizes[i]);
    this.record(window);
    writeStatics(this.plan.channels, window.series, batch.summary, this.writers.summary.at);
    if (batch.codes) writeCodes(this.plan.channels, window.series, batch.codes, row);
  }

  private record(window: Cut): void {
    const { plan, context, writers } = this;
    context.read(window);
    writeSummary(context, plan, this.goal.horizon, writers.summary);
    this.bases.write(context, writers.bases);
    const first = Math.max(plan.season, plan.context - LONGEST_LINEAR_PATH);
    writers.changes.putRange(context.changes, first, plan.context - first);
    this.recordOrigin(window);
    this.recordLongLags(window);
    if (plan.drivers.length > 0) this.recordRegressors(window);
    this.recordCovariates(window);
  }

  private recordOrigin({ series, cut }: Cut): void {
    const { calendar, typical } = this.plan;
    const { summary } = this.writers;
    for (const [i, [index]] of calendarIndices(series, this.goal.schema, cut, 1, calendar).entries()) {
      const count = calendarFieldCount(calendar[i]);
      for (let value = 0; value < count; value++) summary.put(value === index ? 1 : 0);
    }
    if (this.goal.schema.statics.length === 0) return;
    // Statics speak of sizes in the data's units, so the network must know where this window stands in those.
    const { centre, scale } = this.context.units;
    const expected = expectedUnits(typical, series);
    summary.putSquashed((centre - expected.centre) / expected.scale);
    summary.put(Math.log(scale / expected.scale) / 2);
  }

  /** The errors that the seasonal naive forecast made one long period ago. */
  private recordLongLags({ series: { values }, cut }: Cut): void {
    const { season, echoes: longLags } = this.plan;
    const { horizon } = this.goal;
    const stride = Math.ceil(horizon / MOST_SUMMARISED_STEPS);
    for (const lag of longLags) {
      for (let step = 0; step < horizon; step++) {
        const then = cut - lag - season + (step % season);
        const error = then < 0 ? 0 : (values[cut - lag + step] - values[then]) / this.context.units.scale;
        this.writers.steps.put(error);
        if (season === 1 && step % stride === 0) this.writers.summary.putSquashed(error);
      }
    }
  }

  private recordRegressors(window: Cut): void {
    const { regression, remainder, context, writers } = this;
    const { season, context: length } = this.plan;
    regression.fit(window, context);
    const { effect } = regression;
    let unexplained = 0;
    for (let t = 0; t < length; t++) {
      remainder[t] = context.values[t] - effect[t];
      if (context.real[t]) unexplained += Math.abs(remainder[t] - remainder[t - season]);
    }
    writers.summary.putError((unexplained + 1) / (context.realCount + 1));
    for (const slope of regression.slopes) writers.summary.putSquashed(slope);
    this.bases.writeChanges(effect, writers.bases);
    this.bases.writeAverages(remainder, writers.bases);
    const { horizon } = this.goal;
    const stride = Math.ceil(horizon / (2 * MOST_SUMMARISED_STEPS));
    for (let step = 0; step < horizon; step += stride) {
      writers.summary.putSquashed(effect[length + step] - effect[length - season + (step % season)]);
    }
    for (const values of [effect, ...regression.regressors]) {
      const usual = meanBetween(values, Math.max(0, length - 7 * season), length);
      for (let step = 0; step < horizon; step += season) {
        writers.steps.putChanges(values, length + step, Math.min(season, horizon - step), step + season);
      }
      writers.steps.putRange(values, length, horizon, usual);
      writers.steps.putRange(values, length, horizon, values[length - 1]);
    }
    // Where the naive forecast stands, for effects that depend on the level.
    for (let step = 0; step < horizon; step++) writers.steps.put(context.naive(step) / context.spread);
  }

  private recordCovariates({ series, cut }: Cut): void {
    const { ahead, behind } = this;
    const { summary, steps } = this.writers;
    const { season, channels } = this.plan;
    const { horizon } = this.goal;
    for (const channel of channels.known) {
      readChannel(channel, series, cut, cut - season, ahead);
      steps.putRange(ahead, season, horizon);
      for (let step = 0; step < horizon; step++) steps.put(ahead[step % season]);
      summary.put(meanBetween(ahead, 0, season));
      summary.put(meanBetween(ahead, season, ahead.length));
    }
    for (const channel of channels.past) {
      readChannel(channel, series, cut, cut - behind.length, behind);
      summary.putRange(behind, behind.length - PAST_POINTS, PAST_POINTS);
      summary.put(meanBetween(behind, 0, behind.length));
    }
  }
}

import { Budget, type Timed } from '../../../core/budget.js';
import { type Runtime, type WorkContext, warn } from '../../../core/context.js';
import { type Arrays, namedLoss, type Weights } from '../../../engine/index.js';
import { DECILES } from '../../../support/quantile-levels.js';
import type { Metrics } from '../../../training/index.js';
import { backtest, scoreBacktest } from '../forecaster/backtest.js';
import type { Backtest } from '../forecaster/definition.js';
import { Forecaster } from '../forecaster/forecaster.js';
import { validationWindows } from '../forecaster/windows.js';
import type { ForecastProblem } from '../problem.js';
import { type Batch, emptyBatch, type Network, withBatchSize } from './network.js';
import { LivePasses, modelOf } from './stored-network.js';
import type { Cut } from './window-sampler.js';

const VALIDATION_LOSS = 'validation_loss';
const MOST_LOSS_BATCHES = 8;
/** Enough to compare weights with, since every evaluation uses the same draws. */
const MOST_WATCHED_PATHS = 25;
const TIMED_WINDOWS = 4;
const BACKTEST_TIME_SHARE = 0.8;
const BACKTEST_GRACE_SECONDS = 0.5;

function validationCuts({ validation, horizon }: ForecastProblem): Cut[] {
  return (validation?.series ?? []).flatMap((series, i) =>
    Array.from({ length: validation?.windows[i] ?? 0 }, (_, back) => ({
      series,
      cut: series.values.length - (back + 1) * horizon,
    })),
  );
}

/** Scores weights on a problem's validation windows while they are being trained. */
export class Validator {
  readonly passes: LivePasses;
  readonly hasWindows: boolean;
  private readonly size: number;
  private readonly batches: { arrays: Arrays; batch: Batch }[] = [];

  constructor(
    private readonly network: Network,
    private readonly problem: ForecastProblem,
    batchSize: number,
    runtime: Runtime,
  ) {
    const cuts = validationCuts(problem);
    this.hasWindows = cuts.length > 0;
    const count = Math.min(MOST_LOSS_BATCHES, Math.ceil(cuts.length / batchSize));
    this.size = Math.min(batchSize, Math.floor(cuts.length / count)) || 1;
    for (let index = 0; index < count; index++) {
      const { arrays, batch } = emptyBatch(network.batch, this.size);
      for (let row = 0; row < this.size; row++) {
        network.write(batch, row, cuts[Math.floor(((index * this.size + row) * cuts.length) / (count * this.size))]);
      }
      this.batches.push({ arrays, batch });
    }
    const inputs = withBatchSize(network.batch, this.size);
    this.passes = new LivePasses(
      { ...network.passes, loss: { inputs, network: (net, tensors) => namedLoss(network.loss(net, tensors)) } },
      runtime,
    );
  }

  /** The validation loss, and the forecast metrics among `wanted`. */
  async validate(weights: Weights, wanted: string[]): Promise<Metrics> {
    const { network, problem } = this;
    const run = this.passes.using(weights);
    let sum = 0;
    for (const { arrays, batch } of this.batches) {
      await network.complete?.(batch, this.size, run);
      sum += (await run('loss', arrays)).loss.data[0];
    }
    const metrics = { [VALIDATION_LOSS]: sum / this.batches.length };
    const names = wanted.filter((name) => name !== VALIDATION_LOSS);
    if (names.length === 0) return metrics;
    const model = modelOf(network, run, Math.min(network.paths ?? 0, MOST_WATCHED_PATHS));
    const watched = { ...problem, extraMetrics: [...problem.extraMetrics, ...names] };
    return { ...metrics, ...scoreBacktest(await backtest(model, watched), watched, names) };
  }

  /** Left out, with a warning, when sampling every window would run past the deadline. */
  async backtest(weights: Weights, context: Timed & Pick<WorkContext, 'emit'>): Promise<Backtest | undefined> {
    const forecaster = new Forecaster('backtest', modelOf(this.network, this.passes.using(weights)), this.problem);
    const contexts = validationWindows(this.problem).map((window) => window.context);
    if (this.network.paths && context.deadline < Infinity && contexts.length > 4 * TIMED_WINDOWS) {
      // The first forecast pays for compiling.
      await forecaster.forecast(contexts.slice(0, 1), { levels: DECILES });
      const budget = new Budget(context);
      await forecaster.forecast(contexts.slice(0, TIMED_WINDOWS), { levels: DECILES });
      const seconds = budget.secondsUsed * (contexts.length / TIMED_WINDOWS);
      if (seconds > budget.share(BACKTEST_TIME_SHARE).seconds + BACKTEST_GRACE_SECONDS) {
        warn(
          context,
          `the time limit leaves no room for a backtest of about ${Math.ceil(seconds)} s, so none is taken`,
        );
        return undefined;
      }
    }
    return backtest(forecaster, this.problem);
  }
}

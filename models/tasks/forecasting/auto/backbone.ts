// A pretrained member costs a thousand times what the others do for each forecast. So it is timed on this machine,
// reads as long a context as the time allows, and is backtested on a sample of the windows.
import type { Candidate } from '../../../automl/members.js';
import { Budget } from '../../../core/budget.js';
import type { Routine, Shared, WorkContext } from '../../../core/context.js';
import type { SavedPredictor } from '../../../core/predictor.js';
import type { Series } from '../../../data/series.js';
import { tokenCount } from '../../../pretrained/chronos/network.js';
import { FitserveError } from '../../../support/errors.js';
import { Random } from '../../../support/random.js';
import type { ChronosState } from '../chronos/estimators.js';
import { itemsFor } from '../chronos/model.js';
import { rowsAnItem } from '../chronos/rows.js';
import { backtestLevels, packBacktest } from '../forecaster/backtest.js';
import { type ForecasterState, withForecaster } from '../forecaster/define.js';
import type { Forecaster, FullForecast } from '../forecaster/forecaster.js';
import { batchesOf, indicesByItem } from '../forecaster/items.js';
import { validationWindows } from '../forecaster/windows.js';
import type { ForecastProblem } from '../problem.js';
import { fitCandidate, type MemberResult } from './member.js';

type Saved = SavedPredictor<ForecasterState<ChronosState>>;

/** What a forecast may cost once the model is served, in seconds of one core. */
export interface ServingLimits {
  oneSeries: number;
  allSeries: number;
}

/** Longest first. Under the last, a backbone no longer sees enough to beat a model that reads it all. */
const CONTEXTS = [4_096, 2_048, 1_024, 512, 256, 128];
/** The context is as long as leaves time for the first number of windows, and a backbone is given up below the second. */
const WINDOWS = { wanted: 32, fewest: 12 };
/** Enough for the products to run at nearly full speed, in about half a second. */
const PROBE = { points: 256, tokens: 200 };
const WINDOWS_A_TURN = 4;
/** A member that is fine-tuned leaves the rest of its time to the backtest. */
const FINE_TUNING_SHARE = 0.7;

/** What it takes to forecast these series from at most `points` each. The cost is in proportion. */
function tokensOf({ goal, model }: Saved['state'], series: readonly Series[], points: number): number {
  const { config } = model.backbone;
  const rows = config.kind === 'chronos-2' ? rowsAnItem(goal.schema) : 1;
  // Each pass after the first forecasts nine copies.
  const passes = 1 + 9 * (Math.ceil(goal.horizon / config.horizon) - 1);
  const steps = Math.min(goal.horizon, config.horizon);
  const lengths = itemsFor(config, series).map(([first]) => Math.min(series[first].values.length, points));
  return rows * passes * lengths.reduce((sum, length) => sum + tokenCount(config, length, steps), 0);
}

function withContext(saved: Saved, points: number): Saved {
  const { model } = saved.state;
  return {
    ...saved,
    hyperparameters: { ...saved.hyperparameters, context_length: points },
    summary: { ...saved.summary, details: { ...saved.summary?.details, context_length: points } },
    state: { ...saved.state, model: { ...model, reading: { ...model.reading, context: points } } },
  };
}

/** The last `points` of a series. Its start is left as it was, since a backbone reads no calendar. */
function tailOf(series: Series, points: number): Series {
  const cut = (values: Float64Array): Float64Array => values.subarray(Math.max(0, series.values.length - points));
  return { ...series, values: cut(series.values), known: series.known.map(cut), past: series.past.map(cut) };
}

class Trial {
  private readonly contexts: Series[];
  /** The windows' indices, item by item, in random order. */
  private readonly items: number[][];

  constructor(
    private readonly problem: ForecastProblem,
    private readonly limits: ServingLimits,
    private readonly context: WorkContext,
  ) {
    this.contexts = validationWindows(problem).map((window) => window.context);
    this.items = new Random(context.seed).shuffle(indicesByItem(this.contexts));
  }

  private sample(count: number): Series[] {
    return this.items.slice(0, count).flatMap((indices) => indices.map((index) => this.contexts[index]));
  }

  private async secondsAToken(saved: Saved, forecaster: Forecaster): Promise<number> {
    const probe = (count: number, points: number): Series[] => this.sample(count).map((one) => tailOf(one, points));
    // The first forecast opens the graph.
    await forecaster.forecast(probe(1, 1), { levels: [0.5] });
    const series = probe(Math.ceil(PROBE.tokens / tokensOf(saved.state, this.sample(1), PROBE.points)), PROBE.points);
    const time = new Budget(this.context);
    await forecaster.forecast(series, { levels: [0.5] });
    return time.secondsUsed / tokensOf(saved.state, series, PROBE.points);
  }

  private chooseContext({ state, hyperparameters }: Saved, secondsAToken: number): number | undefined {
    const { limits, problem } = this;
    const most = state.model.reading.context;
    const choices = hyperparameters.context_length ? [most] : CONTEXTS.map((points) => Math.min(points, most));
    const { secondsLeft } = new Budget(this.context);
    const all = problem.latest ?? problem.series;
    const longest = all.reduce((a, b) => (b.values.length > a.values.length ? b : a));
    const fits = (points: number, windows: number): boolean => {
      const seconds = (series: Series[]): number => secondsAToken * tokensOf(state, series, points);
      const serves = seconds([longest]) <= limits.oneSeries && seconds(all) <= limits.allSeries;
      return serves && seconds(this.sample(windows)) <= secondsLeft;
    };
    return (
      choices.find((points) => fits(points, WINDOWS.wanted)) ??
      choices.slice(-1).find((points) => fits(points, WINDOWS.fewest))
    );
  }

  private async backtest(forecaster: Forecaster): Promise<Pick<MemberResult, 'backtest' | 'windows'>> {
    const levels = backtestLevels(this.problem);
    const budget = new Budget(this.context);
    const forecasts: FullForecast[] = [];
    const windows: number[] = [];
    for (const [turn, indices] of batchesOf(this.items, WINDOWS_A_TURN).entries()) {
      if (turn > 0 && (budget.over || budget.secondsLeft < budget.secondsUsed / turn)) break;
      const series = indices.map((index) => this.contexts[index]);
      forecasts.push(...(await forecaster.forecast(series, { levels })));
      windows.push(...indices);
    }
    return { backtest: packBacktest(forecasts, levels, budget.secondsUsed), windows };
  }

  /** Nothing if the backbone is too slow. */
  async run(candidate: Candidate): Promise<MemberResult | undefined> {
    const { context, problem } = this;
    const time = new Budget(context);
    const saved = (await fitCandidate(
      candidate,
      { ...problem, forEnsemble: true },
      time.share(FINE_TUNING_SHARE).narrow(context),
    )) as Saved;
    const fitSeconds = time.secondsUsed;
    return withForecaster(saved, context.runtime, async (forecaster) => {
      // With no limit nothing is timed, so that one seed always gives the same model.
      const timed = this.items.length > 0 && (time.limited || this.limits.oneSeries < Infinity);
      const points = timed
        ? this.chooseContext(saved, await this.secondsAToken(saved, forecaster))
        : saved.state.model.reading.context;
      if (points === undefined) return undefined;
      const predictor = withContext(saved, points);
      // It shares the graph of the one that was timed, which is still open.
      const taken = await withForecaster(predictor, context.runtime, (chosen) => this.backtest(chosen));
      return { candidate, predictor, fitSeconds, ...taken };
    });
  }
}

/** Tries the candidates in turn, and gives the first that can be afforded. */
async function fitBackbone(
  candidates: Candidate[],
  problem: ForecastProblem,
  limits: ServingLimits,
  context: WorkContext,
): Promise<MemberResult> {
  const trial = new Trial(problem, limits, context);
  for (const candidate of candidates) {
    const result = await trial.run(candidate);
    if (result) return result;
  }
  const bound = limits.oneSeries < Infinity ? 'the time limit or max_predict_ms' : 'the time limit';
  throw new FitserveError('deadline-exceeded', `its forecasts take longer than ${bound} allows`);
}

interface BackboneInput {
  candidates: Candidate[];
  seconds: number;
  limits: ServingLimits;
  problem: Shared<ForecastProblem>;
}

export const backboneRoutine: Routine<BackboneInput, MemberResult> = {
  name: 'forecast-backbone',
  async run({ candidates, seconds, limits, problem }, context) {
    const fetched = await context.subtasks.fetch(problem);
    return fitBackbone(candidates, fetched, limits, new Budget(context).atMost(seconds).narrow(context));
  },
};

import type { Forecast, ModelInput, Prediction, PredictOptions, Predictor } from '../../../core/predictor.js';
import { readForecastInput } from '../../../data/series/request.js';
import { formatTimes } from '../../../data/series/times.js';
import type { Series, SeriesLayout } from '../../../data/series.js';
import { invalidInput, quote, unknownName } from '../../../support/errors.js';
import { checkLimit } from '../../../support/limits.js';
import { checkLevels } from '../../../support/quantile-levels.js';
import { checkWholeNumber } from '../goal.js';
import type { ForecastGoal } from '../problem.js';
import type { Forecaster } from './forecaster.js';

/** In memory, a list costs about this many numbers however short it is, and a time as text about four. */
const SHORTEST_LIST = 32;
const LISTS_FOR_TIMES = 4;

function checkKnownFuture(series: Series, { schema }: ForecastGoal, horizon: number): void {
  for (const [i, values] of series.known.entries()) {
    const ahead = Math.max(0, values.length - series.values.length);
    if (ahead >= horizon) continue;
    throw invalidInput(
      `series ${quote(series.id)}`,
      `known covariate ${quote(schema.known[i].name)} needs values for the ${horizon} steps to forecast, and has ` +
        `${ahead}; in a table, give them as rows with an empty target`,
    );
  }
}

/** The levels to return. The mean always is, whatever `outputs` lists. */
function levelsOf({ quantiles, outputs }: PredictOptions, goal: ForecastGoal): number[] {
  const levels = quantiles?.length ? quantiles : goal.quantiles;
  checkLevels(levels, 'quantiles');
  if (!outputs?.length) return levels;
  const names = ['mean', ...levels.map(String)];
  const stray = outputs.find((name) => !names.includes(name));
  if (stray !== undefined) throw unknownName('outputs', 'output', stray, names);
  return levels.filter((level) => outputs.includes(String(level)));
}

/** Answers requests: reads the user's data as the training data was read, and labels the forecasts. */
export class ForecastPredictor implements Predictor {
  readonly exportOnnx: Predictor['exportOnnx'];
  readonly weights: Predictor['weights'];

  constructor(
    readonly forecaster: Forecaster,
    private readonly layout: SeriesLayout,
  ) {
    const { model } = forecaster;
    this.exportOnnx = model.exportOnnx?.bind(model);
    this.weights = model.weights?.bind(model);
  }

  async predict(input: ModelInput, options: PredictOptions): Promise<Prediction> {
    if (input.kind === 'tensors') throw invalidInput('tensors', 'a forecaster takes series or a table');
    const { goal, model } = this.forecaster;
    const { horizon = goal.horizon, samples = 0, seed, member } = options;
    const levels = levelsOf(options, goal);
    checkWholeNumber('horizon', horizon, 1, goal.horizon);
    checkWholeNumber('samples', samples, 0);
    checkLimit('max-samples', samples, 'samples');
    const members = model.members ?? [this.forecaster.name];
    if (member !== undefined && !members.includes(member)) throw unknownName('member', 'member', member, members);

    const warnings: string[] = [];
    const start = { origin: options.origin, horizon, longestHorizon: goal.horizon };
    const { series, closed } = readForecastInput(input, this.layout, goal.schema, start, (text) => warnings.push(text));
    const lists = series.length * (1 + levels.length + samples + LISTS_FOR_TIMES);
    checkLimit('max-output-values', lists * Math.max(goal.horizon, SHORTEST_LIST), 'forecast values');
    for (const one of series) checkKnownFuture(one, goal, horizon);
    const answers = await this.forecaster.forecast(series, { levels, samples, seed, member });

    const timesByEnd = new Map<string, string[]>();
    const forecasts = series.map((one, i): Forecast => {
      const { quantiles, mean, paths, answeredBy } = answers[i];
      const fellBack = answers[i].fellBack || (member !== undefined && answeredBy !== member);
      const isOpen = (_: unknown, step: number): boolean => !closed[i]?.[step];
      const row = (values: Float64Array, at: number): Float64Array => {
        const steps = values.subarray(at * goal.horizon, at * goal.horizon + horizon);
        return closed[i] ? steps.filter(isOpen) : steps;
      };
      const end = `${one.start} ${one.values.length} ${one.monthEnd} ${one.dayOfMonth} ${one.numbered}`;
      const times = timesByEnd.get(end) ?? formatTimes(one, goal.schema, one.values.length, horizon);
      timesByEnd.set(end, times);
      return {
        id: one.id,
        ...(goal.schema.targets.length > 1 && { target: goal.schema.targets[one.target] }),
        times: closed[i] ? times.filter(isOpen) : times,
        mean: row(mean, 0),
        quantiles: levels.map((level, at) => ({ level, values: row(quantiles, at) })),
        samples: Array.from({ length: samples }, (_, path) => row(paths, path)),
        answeredBy,
        ...(fellBack && { fellBack }),
      };
    });
    return { kind: 'forecasts', forecasts, warnings };
  }

  async dispose(): Promise<void> {
    await this.forecaster.model.dispose?.();
  }
}

import { LoadedMembers } from '../../../automl/loaded-members.js';
import { addWeighted } from '../../../automl/selection.js';
import type { Runtime } from '../../../core/context.js';
import type { SavedPredictor } from '../../../core/predictor.js';
import type { Series } from '../../../data/series.js';
import { loadForecaster } from '../forecaster/define.js';
import type { ForecastModel, ForecastRequest, RawForecast } from '../forecaster/definition.js';
import type { Forecaster, FullForecast } from '../forecaster/forecaster.js';

export interface EnsembleMember {
  name: string;
  weight: number;
  predictor: SavedPredictor;
}

/** Best first. Members with no weight are kept, but for a backbone, so that any of them can be served alone. */
export interface EnsembleState {
  members: EnsembleMember[];
}

interface Vote {
  member: EnsembleMember;
  forecast: FullForecast;
}

function average(votes: Vote[]): RawForecast {
  const [{ member, forecast }] = votes;
  if (votes.length === 1) return { quantiles: forecast.quantiles, mean: forecast.mean, answeredBy: member.name };
  const total = votes.reduce((sum, vote) => sum + vote.member.weight, 0);
  const averageOf = (field: 'quantiles' | 'mean'): Float64Array => {
    const sum = new Float64Array(forecast[field].length);
    for (const vote of votes) addWeighted(sum, vote.member.weight / total, vote.forecast[field]);
    return sum;
  };
  return { quantiles: averageOf('quantiles'), mean: averageOf('mean') };
}

/** Averages its members' quantiles. A member that cannot forecast a series has no say in it. */
export class Ensemble implements ForecastModel {
  readonly minHistory = 0;
  readonly wholeItems = true;
  readonly members: string[];
  private readonly loaded: LoadedMembers<EnsembleMember, Forecaster>;

  private constructor(
    private readonly state: EnsembleState,
    runtime: Runtime,
  ) {
    this.members = state.members.map(({ name }) => name);
    this.loaded = new LoadedMembers(
      ({ predictor }) => loadForecaster(predictor, runtime),
      ({ model }) => model.dispose?.(),
    );
  }

  static async load(state: EnsembleState, runtime: Runtime): Promise<Ensemble> {
    const ensemble = new Ensemble(state, runtime);
    await ensemble.loaded.openAll(state.members.filter(({ weight }) => weight > 0));
    return ensemble;
  }

  async forecast(series: readonly Series[], request: ForecastRequest): Promise<(RawForecast | undefined)[]> {
    const { levels, seed, samples } = request;
    const alone = this.state.members.find(({ name }) => name === request.member);
    if (alone) {
      const forecasts = await (await this.loaded.open(alone)).forecast(series, { levels, seed, samples });
      return forecasts.map(({ paths, fellBack, answeredBy, ...forecast }) => ({
        ...forecast,
        paths: samples > 0 ? paths : undefined,
        answeredBy: fellBack ? answeredBy : alone.name,
      }));
    }
    const votes = new Map(series.map((one) => [one, [] as Vote[]]));
    const poll = async (member: EnsembleMember, asked: readonly Series[]): Promise<void> => {
      if (asked.length === 0) return;
      const forecasts = await (await this.loaded.open(member)).forecast(asked, { levels, seed });
      for (const [i, forecast] of forecasts.entries())
        if (!forecast.fellBack) votes.get(asked[i])?.push({ member, forecast });
    };
    for (const member of this.state.members) if (member.weight > 0) await poll(member, series);
    const unanswered = (): Series[] => series.filter((one) => votes.get(one)?.length === 0);
    for (const member of this.state.members) if (member.weight === 0) await poll(member, unanswered());
    return [...votes.values()].map((own) => (own.length > 0 ? average(own) : undefined));
  }

  dispose(): Promise<void> {
    return this.loaded.dispose();
  }
}

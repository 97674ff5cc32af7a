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

/** Best first. Members with no weight are kept, so that any of them can be served alone. */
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
    for (const vote of votes) {
      const values = vote.forecast[field];
      const share = vote.member.weight / total;
      for (let i = 0; i < sum.length; i++) sum[i] += share * values[i];
    }
    return sum;
  };
  return { quantiles: averageOf('quantiles'), mean: averageOf('mean') };
}

/** Averages its members' quantiles. A member that cannot forecast a series has no say in it. */
export class Ensemble implements ForecastModel {
  readonly minHistory = 0;
  readonly members: string[];
  private readonly loaded = new Map<EnsembleMember, Promise<Forecaster>>();

  private constructor(
    private readonly state: EnsembleState,
    private readonly runtime: Runtime,
  ) {
    this.members = state.members.map(({ name }) => name);
  }

  static async load(state: EnsembleState, runtime: Runtime): Promise<Ensemble> {
    const ensemble = new Ensemble(state, runtime);
    try {
      for (const member of state.members) if (member.weight > 0) await ensemble.open(member);
      return ensemble;
    } catch (error) {
      await ensemble.dispose();
      throw error;
    }
  }

  private open(member: EnsembleMember): Promise<Forecaster> {
    const forecaster = this.loaded.get(member) ?? loadForecaster(member.predictor, this.runtime);
    this.loaded.set(member, forecaster);
    return forecaster;
  }

  async forecast(series: readonly Series[], request: ForecastRequest): Promise<(RawForecast | undefined)[]> {
    const { levels, seed, samples } = request;
    const alone = this.state.members.find(({ name }) => name === request.member);
    if (alone) {
      const forecasts = await (await this.open(alone)).forecast(series, { levels, seed, samples });
      return forecasts.map(({ paths, fellBack, answeredBy, ...forecast }) => ({
        ...forecast,
        paths: samples > 0 ? paths : undefined,
        answeredBy: fellBack ? answeredBy : alone.name,
      }));
    }
    const votes = new Map(series.map((one) => [one, [] as Vote[]]));
    const poll = async (member: EnsembleMember, asked: readonly Series[]): Promise<void> => {
      if (asked.length === 0) return;
      const forecasts = await (await this.open(member)).forecast(asked, { levels, seed });
      for (const [i, forecast] of forecasts.entries())
        if (!forecast.fellBack) votes.get(asked[i])?.push({ member, forecast });
    };
    for (const member of this.state.members) if (member.weight > 0) await poll(member, series);
    const unanswered = (): Series[] => series.filter((one) => votes.get(one)?.length === 0);
    for (const member of this.state.members) if (member.weight === 0) await poll(member, unanswered());
    return [...votes.values()].map((own) => (own.length > 0 ? average(own) : undefined));
  }

  async dispose(): Promise<void> {
    for (const result of await Promise.allSettled(this.loaded.values())) {
      if (result.status === 'fulfilled') await result.value.model.dispose?.();
    }
  }
}

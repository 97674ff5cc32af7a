import { AUTO, ensembleSettings } from '../../../automl/members.js';
import { secondsLeft, warn } from '../../../core/context.js';
import { type Hyperparameters, resolveHyperparameters } from '../../../core/hyperparameters.js';
import { availablePretrained } from '../../../pretrained/catalogue.js';
import { unusedCovariateWarnings } from '../forecaster/covariates.js';
import { defineForecaster } from '../forecaster/define.js';
import { FORECASTING, type ForecastProblem } from '../problem.js';
import { Campaign } from './campaign.js';
import { Ensemble, type EnsembleState } from './ensemble.js';
import { backboneMembers, forecasterNamed, isBackbone, portfolio, usualBackbones } from './portfolio.js';

const SCHEMA = {
  ...ensembleSettings(FORECASTING),
  max_predict_ms: {
    type: 'float',
    min: 0,
    max: 1e6,
    description: 'The most that forecasting one series may take on one core, as timed in the backtest.',
  },
} as const;

type Settings = Hyperparameters<typeof SCHEMA>;

/** A request that lists its members, or names a backbone itself, gets no other. */
function wantedBackbones(problem: ForecastProblem, { members, extra_members }: Settings, seconds: number): string[] {
  const listed = members !== undefined || portfolio(problem, members, extra_members).some(isBackbone);
  return listed ? [] : usualBackbones(problem, seconds);
}

export const auto = defineForecaster<typeof SCHEMA, EnsembleState>({
  name: AUTO,
  description: 'Backtests many forecasters within the time limit, and averages the ones that help.',
  hyperparameters: SCHEMA,
  inputs: ['known-covariates', 'past-covariates', 'static-covariates'],
  learning: 'continued',
  calibrate: true,
  check(problem, { members, extra_members }) {
    for (const candidate of portfolio(problem, members, extra_members)) {
      const estimator = forecasterNamed(candidate.estimator);
      estimator.check?.(problem, resolveHyperparameters(estimator.hyperparameters, candidate.hyperparameters));
    }
  },
  pretrained(problem, settings, seconds) {
    const ofMembers = portfolio(problem, settings.members, settings.extra_members).flatMap((candidate) => {
      const { pretrained, hyperparameters } = forecasterNamed(candidate.estimator);
      return pretrained?.(problem, resolveHyperparameters(hyperparameters, candidate.hyperparameters), seconds) ?? [];
    });
    return [...ofMembers, ...wantedBackbones(problem, settings, seconds)];
  },
  async fit(problem, settings, context) {
    const { members, extra_members, tune, tune_trials, max_predict_ms = Infinity } = settings;
    const found = await availablePretrained(wantedBackbones(problem, settings, secondsLeft(context)), context);
    const candidates = [...portfolio(problem, members, extra_members), ...backboneMembers([...found.keys()])];
    const inputs = candidates.flatMap(({ estimator }) => forecasterNamed(estimator).inputs);
    for (const message of unusedCovariateWarnings(problem, { name: 'auto with these members', inputs }))
      warn(context, message);
    const campaign = new Campaign(candidates, problem, context, max_predict_ms / 1000);
    await campaign.offerBaseline();
    if (tune) {
      await campaign.run(false);
      await campaign.tune(tune_trials);
    }
    await campaign.run(true);
    return campaign.result();
  },
  load: (state, { runtime }) => Ensemble.load(state, runtime),
});

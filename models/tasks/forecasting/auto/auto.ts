import { AUTO, ensembleSettings } from '../../../automl/members.js';
import { warn } from '../../../core/context.js';
import { resolveHyperparameters } from '../../../core/hyperparameters.js';
import { unusedCovariateWarnings } from '../forecaster/covariates.js';
import { defineForecaster } from '../forecaster/define.js';
import { FORECASTING } from '../problem.js';
import { Campaign } from './campaign.js';
import { Ensemble, type EnsembleState } from './ensemble.js';
import { forecasterNamed, portfolio } from './portfolio.js';

const SCHEMA = ensembleSettings(FORECASTING);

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
  async fit(problem, { members, extra_members, tune, tune_trials }, context) {
    const candidates = portfolio(problem, members, extra_members);
    const inputs = candidates.flatMap(({ estimator }) => forecasterNamed(estimator).inputs);
    for (const message of unusedCovariateWarnings(problem, { name: 'auto with these members', inputs }))
      warn(context, message);
    const campaign = new Campaign(candidates, problem, context);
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

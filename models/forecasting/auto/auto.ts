import { warn } from '../../context.js';
import { resolveHyperparameters } from '../../hyperparameters.js';
import type { Json } from '../../json.js';
import { AUTO, readMembers } from '../../members.js';
import { unusedCovariateWarnings } from '../covariates.js';
import { defineForecaster } from '../define.js';
import { FORECASTING } from '../problem.js';
import { Campaign } from './campaign.js';
import { Ensemble, type EnsembleState } from './ensemble.js';
import { forecasterNamed, portfolio } from './portfolio.js';
import { addTunedMember } from './tune-stage.js';

const checkMembers = (value: Json, field: string): void => void readMembers(FORECASTING, value, field);

const SCHEMA = {
  members: {
    type: 'json',
    check: checkMembers,
    description:
      'The models to try instead of the usual ones: a list of names, or of {"estimator", "hyperparameters", "name"}.',
  },
  extra_members: { type: 'json', check: checkMembers, description: 'Models to try as well, listed like `members`.' },
  tune: {
    type: 'boolean',
    default: false,
    description: 'Search the hyperparameters of the best member that has any to search, and add the result.',
  },
  tune_trials: { type: 'int', min: 1, max: 10_000, default: 20, description: 'The most trials of that search.' },
} as const;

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
    if (tune) {
      await campaign.run(false);
      await addTunedMember(campaign, problem, tune_trials, context);
    }
    await campaign.run(true);
    return campaign.result();
  },
  load: (state, { runtime }) => Ensemble.load(state, runtime),
});

import type { Family } from '../../../core/registry.js';
import { deepAr } from './deepar/estimator.js';
import { deepState } from './deepstate/estimator.js';
import { feedForward } from './feed-forward.js';
import { residualMlp } from './residual-mlp/estimator.js';
import { membersRoutine } from './residual-mlp/members.js';
import { waveNet } from './wavenet/estimator.js';

export const neuralForecastingFamily: Family = {
  estimators: [feedForward, residualMlp, deepAr, waveNet, deepState],
  routines: [membersRoutine],
};

import type { Family } from '../../registry.js';
import { feedForward } from './feed-forward.js';
import { residualMlp } from './residual-mlp/estimator.js';
import { laneRoutine } from './residual-mlp/members.js';

export const neuralForecastingFamily: Family = {
  estimators: [feedForward, residualMlp],
  routines: [laneRoutine],
};

import { levelSignal } from '../../../../models/plugins/conformance/signals.js';
import { describeConformance } from '../../../support/conformance.js';

const task = 'forecasting';
for (const estimator of ['naive', 'croston']) describeConformance({ task, estimator, signal: levelSignal() });
for (const estimator of ['seasonal-naive', 'ets', 'theta', 'arima', 'linear']) describeConformance({ task, estimator });
describeConformance({ task, estimator: 'gaussian-process', hyperparameters: { steps: 40 } });
describeConformance({ task, estimator: 'auto', hyperparameters: { members: 'naive,seasonal-naive,theta' } });

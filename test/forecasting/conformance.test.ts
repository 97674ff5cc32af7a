import { levelSignal } from '../../models/conformance/signals.js';
import { describeConformance } from '../support/conformance.js';

describeConformance({ task: 'forecasting', estimator: 'naive', signal: levelSignal() });
describeConformance({ task: 'forecasting', estimator: 'seasonal-naive' });
describeConformance({ task: 'forecasting', estimator: 'auto', hyperparameters: { members: 'naive,seasonal-naive' } });

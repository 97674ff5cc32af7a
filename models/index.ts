// Importing this file registers everything that is built in. A process that only opens models uses on-demand.ts.
import { analyzeRoutine } from './analysis/analyze.js';
import { evaluateRoutine } from './evaluate.js';
import { forecastingFamily } from './forecasting/family.js';
import { neuralForecastingFamily } from './forecasting/neural/family.js';
import './imported/register.js';
import { matchingFamily } from './matching/family.js';
import { predictiveCodingFamily } from './predictive-coding/family.js';
import { register } from './registry.js';
import { tabularFamily } from './tabular/family.js';
import { trainRoutine } from './train.js';
import { tuningFamily } from './tuning/family.js';

register({ routines: [trainRoutine, evaluateRoutine, analyzeRoutine] });
register(forecastingFamily);
register(neuralForecastingFamily);
register(tabularFamily);
register(matchingFamily);
register(predictiveCodingFamily);
register(tuningFamily);

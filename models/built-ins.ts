// Importing this file registers everything that is built in.
import { analyzeRoutine } from './analysis/analyze.js';
import { evaluateRoutine } from './routines/evaluate.js';
import { CHRONOS_ARCHITECTURES, chronosFamily } from './tasks/forecasting/chronos/family.js';
import { forecastingFamily } from './tasks/forecasting/family.js';
import { neuralForecastingFamily } from './tasks/forecasting/neural/family.js';
import './interop/register.js';
import { register } from './core/registry.js';
import { registerArchitectures } from './pretrained/architecture.js';
import { encoderArchitectures } from './pretrained/architectures/index.js';
import { headLoaders } from './pretrained/encoders/heads.js';
import { trainRoutine } from './routines/train.js';
import { matchingFamily } from './tasks/matching/family.js';
import { predictiveCodingFamily } from './tasks/predictive-coding/family.js';
import { tabularFamily } from './tasks/tabular/family.js';
import { tuningFamily } from './tuning/family.js';

register({ routines: [trainRoutine, evaluateRoutine, analyzeRoutine] });
register(forecastingFamily);
register(neuralForecastingFamily);
register(chronosFamily);
registerArchitectures(...CHRONOS_ARCHITECTURES);
register(tabularFamily);
register(matchingFamily);
register(predictiveCodingFamily);
register(tuningFamily);
register({ loaders: headLoaders });
registerArchitectures(...encoderArchitectures);

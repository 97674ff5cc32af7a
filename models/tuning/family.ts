import type { Family } from '../registry.js';
import { trialRoutine } from './trial-routine.js';
import { tuneRoutine } from './tune.js';

export const tuningFamily: Family = { routines: [tuneRoutine, trialRoutine] };

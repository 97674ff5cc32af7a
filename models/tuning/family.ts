import type { Family } from '../core/registry.js';
import { trialRoutine } from './trial-routine.js';
import { tuneRoutine } from './tune.js';

export const tuningFamily: Family = { routines: [tuneRoutine, trialRoutine] };

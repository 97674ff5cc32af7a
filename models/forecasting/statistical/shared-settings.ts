import type { Hyperparameter } from '../../hyperparameters.js';
import { LONGEST_SEASON } from '../problem.js';

export const SEASON_LENGTH = {
  type: 'int',
  min: 1,
  max: LONGEST_SEASON,
  description: "Steps in a season; the problem's season length by default.",
} as const satisfies Hyperparameter;

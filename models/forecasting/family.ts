import type { Family } from '../registry.js';
import { auto } from './auto/auto.js';
import { memberRoutine } from './auto/member.js';
import { naive, seasonalNaive } from './statistical/naive.js';
import { forecastingTask } from './task.js';

export const forecastingFamily: Family = {
  tasks: [forecastingTask],
  estimators: [auto, naive, seasonalNaive],
  routines: [memberRoutine],
};

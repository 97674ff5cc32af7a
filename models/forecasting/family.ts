import type { Family } from '../registry.js';
import { naive, seasonalNaive } from './statistical/naive.js';
import { forecastingTask } from './task.js';

export const forecastingFamily: Family = {
  tasks: [forecastingTask],
  estimators: [naive, seasonalNaive],
};

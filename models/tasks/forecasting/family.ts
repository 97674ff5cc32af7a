import type { Family } from '../../core/registry.js';
import { auto } from './auto/auto.js';
import { backboneRoutine } from './auto/backbone.js';
import { memberRoutine } from './auto/member.js';
import { linear } from './linear/linear.js';
import { arima } from './statistical/arima.js';
import { croston } from './statistical/croston.js';
import { ets } from './statistical/ets.js';
import { gaussianProcess } from './statistical/gaussian-process.js';
import { naive, seasonalNaive } from './statistical/naive.js';
import { theta } from './statistical/theta.js';
import { forecastingTask } from './task.js';
import { gbdtForecaster } from './trees/gbdt.js';

export const forecastingFamily: Family = {
  tasks: [forecastingTask],
  estimators: [auto, naive, seasonalNaive, ets, theta, arima, croston, gaussianProcess, linear, gbdtForecaster],
  routines: [memberRoutine, backboneRoutine],
};

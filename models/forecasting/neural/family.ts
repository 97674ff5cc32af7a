import type { Family } from '../../registry.js';

export const neuralForecastingFamily: Family = {};

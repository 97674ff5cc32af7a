import type { Family } from '../registry.js';

export const forecastingFamily: Family = {};

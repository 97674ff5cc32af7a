import type { Family } from '../registry.js';

export const tuningFamily: Family = {};

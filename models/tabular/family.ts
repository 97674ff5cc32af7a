import type { Family } from '../registry.js';

export const tabularFamily: Family = {};

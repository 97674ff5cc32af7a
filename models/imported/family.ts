import type { Family } from '../registry.js';

export const importedFamily: Family = {};

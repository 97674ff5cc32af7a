import type { Dataset } from '../../../models/index.js';

/** Inline data, or the id or name of an uploaded data set. */
export type DataSource = Dataset | { kind: 'stored'; dataset: string };

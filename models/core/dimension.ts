import type { Json } from '../support/json.js';

export interface RangeDimension {
  type: 'float' | 'int';
  low: number;
  high: number;
  log?: boolean;
  step?: number;
}

export interface ChoiceDimension {
  type: 'choice';
  values: Json[];
  /** Parameters that exist only under one choice, keyed by that choice as text. */
  when?: Record<string, SearchSpace>;
}

export type Dimension = RangeDimension | ChoiceDimension;
export type SearchSpace = Record<string, Dimension>;

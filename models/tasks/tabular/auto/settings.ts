import { type Entry, ensembleSettings, pluggedIn, readMembers } from '../../../automl/members.js';
import type { Hyperparameters } from '../../../core/hyperparameters.js';
import type { Json } from '../../../support/json.js';
import { ENCODER_SETTING } from '../embeddings/media.js';
import { readsSource } from './member-model.js';
import { LONG_ROWS, PORTFOLIO_ESTIMATORS } from './portfolio.js';

export const SCHEMA = {
  ...ensembleSettings('tabular'),
  ...ENCODER_SETTING,
  folds: {
    type: 'int',
    min: 1,
    max: 50,
    description:
      'Folds to bag each member over; 1 holds out one set of rows. Unset, 8, 5 or 1, as the rows and the time allow.',
  },
  stacking: {
    type: 'boolean',
    default: true,
    description: "Try models of the members' out-of-fold predictions, and keep them if they help.",
  },
  refit: {
    type: 'boolean',
    description: `Serve each chosen gbdt as one fit on all rows, in place of its folds. Unset, above ${LONG_ROWS} rows.`,
  },
  max_predict_ms: {
    type: 'float',
    min: 0,
    max: 1e6,
    description: 'The most that predicting one row may take, as timed in training.',
  },
} as const;

export type Settings = Hyperparameters<typeof SCHEMA>;

export function requestedEntries({ members, extra_members }: Settings): Entry[] {
  const read = (value: Json | undefined, field: string): Entry[] =>
    value === undefined ? [] : readMembers('tabular', value, `hyperparameters.${field}`);
  return [...read(members, 'members'), ...read(extra_members, 'extra_members')];
}

/** Those that the request lists, and unless it replaces the usual ones, any model of features from a plug-in. */
export function addedEntries(settings: Settings): Entry[] {
  const requested = requestedEntries(settings);
  if (settings.members !== undefined) return requested;
  const known = [...PORTFOLIO_ESTIMATORS, ...requested.map(({ estimator }) => estimator)];
  return [...requested, ...pluggedIn('tabular', known).filter(({ estimator }) => !readsSource(estimator))];
}

export function mostRowSeconds({ max_predict_ms }: Settings): number {
  return (max_predict_ms ?? Infinity) / 1000;
}

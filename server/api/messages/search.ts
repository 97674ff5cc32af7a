import type { SearchSettings, TrialReport } from '../../../models/index.js';
import type { Search__Output } from '../../../proto/generated/fitserve/v1/Search.js';
import type { Trial as TrialMessage } from '../../../proto/generated/fitserve/v1/Trial.js';
import { fromStruct, toStruct } from '../../../proto/well-known.js';
import { finiteMetrics, setFields } from './fields.js';

export const TRIAL_STATES = {
  running: 'TRIAL_STATE_RUNNING',
  paused: 'TRIAL_STATE_PAUSED',
  completed: 'TRIAL_STATE_COMPLETED',
  stopped: 'TRIAL_STATE_STOPPED',
  failed: 'TRIAL_STATE_FAILED',
} as const;

export function searchFromWire(search: Search__Output | null | undefined): SearchSettings {
  if (!search) return {};
  const struct = (value: Search__Output['space']): object | undefined =>
    Object.keys(value?.fields ?? {}).length > 0 ? fromStruct(value) : undefined;
  return setFields({
    ...search,
    space: struct(search.space),
    searcherOptions: struct(search.searcherOptions),
    schedulerOptions: struct(search.schedulerOptions),
    initialPoints: search.initialPoints.map(fromStruct),
  });
}

export function trialToWire({ number, state, parameters, resource, score, metrics, error }: TrialReport): TrialMessage {
  return {
    number,
    state: TRIAL_STATES[state],
    parameters: toStruct(parameters),
    resource,
    score,
    metrics: finiteMetrics(metrics),
    error,
  };
}

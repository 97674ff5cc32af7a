import type { Estimator, TrainSettings } from '../../../models/index.js';
import type { Estimator as EstimatorMessage } from '../../../proto/generated/fitserve/v1/Estimator.js';
import type { TrainRequest__Output } from '../../../proto/generated/fitserve/v1/TrainRequest.js';
import { fromStruct, toStruct, toValue } from '../../../proto/well-known.js';
import { problemFromWire } from './problem.js';

/** Takes a TuneRequest too. */
export function trainSettingsFromWire(request: TrainRequest__Output): TrainSettings {
  return {
    problem: problemFromWire(request.problem),
    estimator: request.estimator || undefined,
    hyperparameters: fromStruct(request.hyperparameters),
    callbacks: request.callbacks.map(({ name, options }) => ({ name, options: fromStruct(options) })),
  };
}

export function estimatorToWire(estimator: Estimator): EstimatorMessage {
  return {
    name: estimator.name,
    task: estimator.task,
    description: estimator.description,
    inputs: [...estimator.inputs],
    resource: estimator.resource?.unit,
    hyperparameters: Object.entries(estimator.hyperparameters).map(([name, definition]) => ({
      name,
      type: definition.type,
      description: definition.description,
      defaultValue: definition.default === undefined ? null : toValue(definition.default),
      ...('min' in definition && { min: definition.min, max: definition.max }),
      choices: 'values' in definition ? [...definition.values] : [],
      search: definition.search && toStruct(definition.search),
    })),
  };
}

import { invalidInput } from '../support/errors.js';
import {
  type CallingConvention,
  PREDICT_EXTRAS,
  type PredictOptions,
  type Predictor,
  type SavedPredictor,
  type Signature,
} from './predictor.js';

/** Models of 0.1 do not say what they take, but only a forecaster among them has a horizon. */
export function inputKindOf({ takes, tensors, problem }: Signature): CallingConvention['takes'] {
  return takes ?? (tensors ? 'tensors' : problem.horizon ? 'series' : 'rows');
}

/** What the signature says, and for a model of 0.1 what its summary and its estimator's name imply. */
export function callingConvention({ estimator, signature, summary }: Omit<SavedPredictor, 'state'>): CallingConvention {
  // A trained model has both properties by the contract of a predictor, and an imported one must be shown to.
  const derived = (detail: string): boolean => (summary?.details?.[detail] ?? !signature.tensors) === true;
  return {
    takes: inputKindOf(signature),
    independentRows: signature.independentRows ?? derived('independent_rows'),
    steadyCost: signature.steadyCost ?? derived('steady_cost'),
    engine: signature.engine ?? (estimator === 'tensorflow' ? 'tensorflow' : undefined),
  };
}

export function checkExtras({ extras }: Predictor, options: PredictOptions): void {
  for (const name of PREDICT_EXTRAS) {
    if (options[name] === undefined || extras?.includes(name)) continue;
    throw invalidInput(name, 'is for models that were trained on a table; leave it out for this one');
  }
}

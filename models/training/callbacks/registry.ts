import type { CallbackSpec } from '../../core/estimator.js';
import { resolveHyperparameters } from '../../core/hyperparameters.js';
import { FitserveError, invalidInput, quote, unknownName } from '../../support/errors.js';
import { checkpointAveraging, iterationAveraging } from './averaging.js';
import type { Callback, CallbackDefinition } from './callback.js';
import { history, warmStart } from './records.js';
import { earlyStopping, reduceOnPlateau, stopOnNan } from './stopping.js';

const MOST_CALLBACKS = 32;

const BUILT_IN = [
  history,
  warmStart,
  checkpointAveraging,
  iterationAveraging,
  reduceOnPlateau,
  stopOnNan,
  earlyStopping,
];
const definitions = new Map(BUILT_IN.map((definition) => [definition.name, definition]));

export function registerCallback(definition: CallbackDefinition): void {
  if (definitions.has(definition.name)) {
    throw new FitserveError('already-exists', `there is already a callback ${quote(definition.name)}`);
  }
  definitions.set(definition.name, definition);
}

export function createCallbacks(specs: CallbackSpec[] = []): Callback[] {
  if (specs.length > MOST_CALLBACKS) throw invalidInput('callbacks', `at most ${MOST_CALLBACKS}, got ${specs.length}`);
  return specs.map(({ name, options }, i) => {
    const definition = definitions.get(name);
    if (!definition) throw unknownName(`callbacks[${i}].name`, 'callback', name, definitions.keys());
    return definition.create(resolveHyperparameters(definition.options, options, `callbacks[${i}].options`));
  });
}

/** Refuses unknown names and bad options. It needs no data. */
export function checkCallbacks(specs: CallbackSpec[] = []): void {
  createCallbacks(specs);
}

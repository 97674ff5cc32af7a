import { invalidInput, type ProblemSpec, quote } from '../../../models/index.js';
import type { Problem, Problem__Output } from '../../../proto/generated/fitserve/v1/Problem.js';
import { fromStruct, fromValue, toStruct, toValue } from '../../../proto/well-known.js';
import { filledMap, setFields } from './fields.js';

export function problemFromWire(message: Problem__Output | null): ProblemSpec {
  const positiveLabel = fromValue(message?.positiveLabel);
  if (typeof positiveLabel === 'object' && positiveLabel !== null) {
    throw invalidInput(
      'problem.positive_label',
      `must be a number, a string or a boolean, got ${quote(positiveLabel)}`,
    );
  }
  return setFields({
    ...message,
    positiveLabel,
    costs: filledMap(message?.costs),
    options: message?.options && fromStruct(message.options),
  });
}

export function problemToWire({ positiveLabel, options, ...rest }: ProblemSpec): Problem {
  return {
    ...rest,
    ...(positiveLabel !== undefined && { positiveLabel: toValue(positiveLabel) }),
    ...(options && { options: toStruct(options) }),
  };
}

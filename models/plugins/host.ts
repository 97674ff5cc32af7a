import { invalidInput as ownInvalidInput } from '../support/errors.js';

const HOST = Symbol.for('fitserve.invalidInput');
const shared = globalThis as { [HOST]?: typeof ownInvalidInput };

/** Makes the errors of every copy of the package in this process ours, so that the server recognises them. */
export function becomeHost(): void {
  shared[HOST] = ownInvalidInput;
}

/** An error that reaches the caller as INVALID_ARGUMENT, worded `field: problem`. */
export function invalidInput(field: string, problem: string): Error {
  return (shared[HOST] ?? ownInvalidInput)(field, problem);
}

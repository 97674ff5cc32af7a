/** What went wrong, in terms that the server maps to one gRPC status each. */
export type ErrorKind =
  | 'invalid-input'
  | 'not-found'
  | 'already-exists'
  | 'failed-precondition'
  | 'limit-exceeded'
  | 'unsupported'
  | 'unavailable'
  | 'corrupt-data'
  | 'cancelled'
  | 'deadline-exceeded'
  | 'unauthenticated'
  | 'permission-denied'
  | 'internal';

/** An error whose message is written for the user: it names the field, the rule and the value. */
export class FitserveError extends Error {
  override readonly name = 'FitserveError';

  constructor(
    readonly kind: ErrorKind,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

const LONGEST_QUOTE = 80;
const MOST_CHOICES_SHOWN = 40;

/** Shows a user's value in a message: quoted, escaped and short. */
export function quote(value: unknown): string {
  const text = typeof value === 'number' || typeof value === 'bigint' ? String(value) : JSON.stringify(value);
  if (text === undefined) return 'nothing';
  return text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text;
}

export function listChoices(choices: Iterable<unknown>): string {
  const all = [...choices];
  if (all.length === 0) return 'none';
  const shown = all.slice(0, MOST_CHOICES_SHOWN).map(quote).join(', ');
  return all.length > MOST_CHOICES_SHOWN ? `${shown} and ${all.length - MOST_CHOICES_SHOWN} more` : shown;
}

export function invalidInput(field: string, problem: string): FitserveError {
  return new FitserveError('invalid-input', `${field}: ${problem}`);
}

/** For example: `estimator: unknown estimator "x"; valid choices: "a", "b"`. */
export function unknownName(field: string, noun: string, name: unknown, choices: Iterable<unknown>): FitserveError {
  return invalidInput(field, `unknown ${noun} ${quote(name)}; valid choices: ${listChoices(choices)}`);
}

/** How an error names a cell. `row` counts from 0. */
export function placeOfCell({ name }: { name: string }, row: number): string {
  return `column ${quote(name)}, row ${row + 1}`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** An error as plain data, to cross a process boundary or to be stored. */
export interface ErrorRecord {
  kind: ErrorKind;
  message: string;
  /** Kept for unexpected errors only, for the log. */
  stack?: string;
}

export function toErrorRecord(error: unknown): ErrorRecord {
  if (error instanceof FitserveError) return { kind: error.kind, message: error.message };
  return { kind: 'internal', message: messageOf(error), stack: error instanceof Error ? error.stack : undefined };
}

export function fromErrorRecord(record: ErrorRecord): FitserveError {
  return new FitserveError(record.kind, record.message, record.stack ? { cause: record.stack } : undefined);
}

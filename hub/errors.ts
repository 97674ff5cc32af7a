/** Each way that a download fails, with the kind of error that the server reports it as. */
const KINDS = {
  address: 'invalid-input',
  missing: 'not-found',
  gated: 'permission-denied',
  unreachable: 'failed-precondition',
  cut: 'failed-precondition',
  hash: 'corrupt-data',
  cache: 'failed-precondition',
} as const;

export class HubError extends Error {
  override readonly name = 'HubError';
  readonly kind: (typeof KINDS)[keyof typeof KINDS];

  constructor(
    readonly reason: keyof typeof KINDS,
    message: string,
  ) {
    super(message);
    this.kind = KINDS[reason];
  }
}

/** `fetch` hides what went wrong in its error's cause. */
export function causeOf(error: unknown): string {
  const { cause, code, message } = error as NodeJS.ErrnoException;
  return cause ? causeOf(cause) : (code ?? message);
}

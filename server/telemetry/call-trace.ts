export interface CallTrace {
  /** Records a finished phase of the call. The times are on the clock of `performance.now()`. */
  addSpan(name: string, start: number, end: number, attributes: Record<string, string | number>): void;
}

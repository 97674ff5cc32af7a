import { setImmediate as nextTurn } from 'node:timers/promises';

const TURN_MS = 5;

/** Runs a computation to its end, letting the event loop turn every few milliseconds at the points where it yields. */
export async function takeTurns<Result>(work: Generator<void, Result>): Promise<Result> {
  for (let turnEnd = performance.now() + TURN_MS; ; ) {
    const step = work.next();
    if (step.done) return step.value;
    if (performance.now() < turnEnd) continue;
    await nextTurn();
    turnEnd = performance.now() + TURN_MS;
  }
}

import type { SchedulerKind } from './scheduler.js';

/** Runs every trial to its end. */
export const fifo: SchedulerKind = {
  name: 'fifo',
  options: {},
  create: () => ({
    pauses: false,
    nextRung: () => Infinity,
    judge: () => 'continue',
    plan: (mayStart) => (mayStart ? { kind: 'start', bracket: 0 } : undefined),
  }),
};

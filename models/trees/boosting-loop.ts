import { setImmediate } from 'node:timers/promises';
import { Cadence } from '../core/cadence.js';
import { shouldStop, type WorkContext } from '../core/context.js';
import type { FitOptions } from '../core/estimator.js';
import type { Booster, BoosterSnapshot } from './booster.js';

export interface BoostingPlan {
  rounds: number;
  /** Stop after this many rounds with no better validation error; 0 never does, and keeps the last round. */
  patience: number;
  /** Rounds between looks at the validation error. */
  checkEvery: number;
  validationError?(): number;
  /** Called a few times a second at most. */
  metrics(): Record<string, number>;
  /** Called with each checkpoint. */
  offer(rounds: number): Promise<void>;
}

export interface BoostingCheckpoint {
  snapshot: BoosterSnapshot;
  best: { rounds: number; error: number };
}

/** A report measures the training loss, which is slow on a long table. */
const REPORTS = { firstSeconds: 0.25, seconds: 0.25, share: 0.03 };

/** Boosts until the plan, the deadline or a pause says stop, and returns the number of rounds to keep. */
export async function runBoosting(
  booster: Booster,
  plan: BoostingPlan,
  context: Pick<WorkContext & FitOptions, 'checkpoints' | 'deadline' | 'clock' | 'signal' | 'emit' | 'pauseAt'>,
): Promise<number> {
  let best = (context.checkpoints.restored as BoostingCheckpoint | undefined)?.best ?? { rounds: 0, error: Infinity };
  const watches = plan.patience > 0 && plan.validationError !== undefined;
  const pauseAt = context.pauseAt ?? Infinity;
  const keep = (): number => {
    const unseen = booster.rounds % plan.checkEvery !== 0 && (plan.validationError?.() ?? 0) < best.error;
    return watches && !unseen && best.rounds > 0 ? best.rounds : booster.rounds;
  };
  const report = (): void =>
    context.emit({
      kind: 'step',
      step: booster.rounds,
      metrics: plan.metrics(),
      progress: booster.rounds / plan.rounds,
    });
  const save = (): Promise<void> =>
    context.checkpoints.save({ snapshot: booster.snapshot(), best } satisfies BoostingCheckpoint);

  const reports = new Cadence(REPORTS, context.clock);
  while (booster.rounds < Math.min(plan.rounds, pauseAt)) {
    booster.addRound();
    if (watches && booster.rounds % plan.checkEvery === 0) {
      const error = plan.validationError?.() ?? Infinity;
      if (error < best.error) best = { rounds: booster.rounds, error };
      else if (booster.rounds - best.rounds >= plan.patience) break;
    }
    if (shouldStop(context)) break;
    if (context.checkpoints.due()) {
      await save();
      await plan.offer(keep());
    }
    if (!reports.due) continue;
    await reports.ifDue(report);
    // Lets the event go out, and a request to stop come in.
    await setImmediate();
  }
  if (booster.rounds >= pauseAt) await save();
  report();
  return keep();
}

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

/** Measuring the training loss takes no more than about this share of the time. */
export const REPORTS = { seconds: 0.25, firstSeconds: 0.25, share: 0.03 };

type LoopContext = Pick<WorkContext & FitOptions, 'checkpoints' | 'deadline' | 'clock' | 'signal' | 'emit' | 'pauseAt'>;

/** Boosts until the plan, the deadline or a pause says stop, ends the booster's threads, and returns the rounds to keep. */
export function runBoosting(booster: Booster, plan: BoostingPlan, context: LoopContext): Promise<number> {
  return boostRounds(booster, plan, context).finally(() => booster.close());
}

async function boostRounds(booster: Booster, plan: BoostingPlan, context: LoopContext): Promise<number> {
  const restored = booster.rounds > 0 ? (context.checkpoints.restored as BoostingCheckpoint | undefined) : undefined;
  let best = restored?.best ?? { rounds: 0, error: Infinity };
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

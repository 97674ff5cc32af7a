import type { HyperparameterSchema } from '../../core/hyperparameters.js';
import type { Trial } from '../trial.js';
import { checkWithinBudget, countLevels, ETA, LARGEST_RESOURCE, requireMaxResource } from './rungs.js';
import type { Plan, Scheduler, SchedulerKind, Verdict } from './scheduler.js';

const OPTIONS = {
  eta: ETA,
  grace_period: {
    type: 'int',
    min: 1,
    max: LARGEST_RESOURCE,
    description: 'No rung comes before this much of the resource. By default max_resource / η⁴, rounded down.',
  },
} as const satisfies HyperparameterSchema;

interface Bracket {
  members: Trial[];
  /** Those that are running or paused. */
  live: Set<Trial>;
}

/** Synchronous Hyperband (Li et al., 2018). While one bracket waits at a rung, free workers start on the next. */
class Hyperband implements Scheduler {
  readonly pauses = true;
  private readonly open = new Map<number, Bracket>();
  private newest = { index: 0, started: 0 };

  constructor(
    private readonly eta: number,
    private readonly levels: number,
    private readonly maxResource: number,
  ) {}

  /** The paper's s: how many times the bracket cuts its trials. */
  private cuts(bracket: number): number {
    return this.levels - 1 - (bracket % this.levels);
  }

  private sizeOf(bracket: number): number {
    const cuts = this.cuts(bracket);
    return Math.ceil((this.levels * this.eta ** cuts) / (cuts + 1));
  }

  nextRung({ bracket, rung }: Trial): number {
    const left = this.cuts(bracket) - rung;
    return left > 0 ? Math.round(this.maxResource / this.eta ** left) : Infinity;
  }

  judge(): Verdict {
    return 'pause';
  }

  plan(mayStart: boolean): Plan | undefined {
    for (const [index, bracket] of this.open) {
      if (mayStart && index === this.newest.index) break;
      const plan = this.cut(bracket);
      if (plan) return plan;
    }
    return mayStart ? { kind: 'start', bracket: this.newest.index } : undefined;
  }

  /** Decides on the trials at the lowest rung, once no other can still arrive there. */
  private cut({ members, live }: Bracket): Plan | undefined {
    let rung = Infinity;
    for (const trial of live) rung = Math.min(rung, trial.rung);
    const waiting = [...live].filter((trial) => trial.state === 'paused' && trial.rung === rung);
    if (waiting.length === 0) return undefined;
    const arrived = members.filter((trial) => trial.rung >= rung);
    arrived.sort((a, b) => a.rungResults[rung - 1].loss - b.rungResults[rung - 1].loss);
    const kept = arrived.slice(0, Math.max(1, Math.floor(arrived.length / this.eta)));
    const winners = new Set(kept);
    const stop = waiting.filter((trial) => !winners.has(trial));
    if (stop.length > 0) return { kind: 'stop', stop };
    return { kind: 'resume', trial: kept.filter((trial) => trial.state === 'paused' && trial.rung === rung)[0] };
  }

  started(trial: Trial): void {
    const bracket = this.open.get(trial.bracket) ?? { members: [], live: new Set() };
    bracket.members.push(trial);
    bracket.live.add(trial);
    this.open.set(trial.bracket, bracket);
    if (++this.newest.started === this.sizeOf(trial.bracket)) this.newest = { index: trial.bracket + 1, started: 0 };
  }

  moved(trial: Trial): void {
    if (trial.state === 'running' || trial.state === 'paused') return;
    const bracket = this.open.get(trial.bracket);
    bracket?.live.delete(trial);
    if (bracket?.live.size === 0) this.open.delete(trial.bracket);
  }
}

export const hyperband: SchedulerKind<typeof OPTIONS> = {
  name: 'hyperband',
  options: OPTIONS,
  create({ eta, grace_period }, study) {
    const most = requireMaxResource(study);
    const grace = grace_period ?? Math.max(1, Math.floor(most / eta ** 4));
    checkWithinBudget('grace_period', grace, most);
    return new Hyperband(eta, countLevels(grace, most, eta), most);
  },
};

import type { HyperparameterSchema, Hyperparameters } from '../../core/hyperparameters.js';
import { invalidInput } from '../../support/errors.js';
import type { Random } from '../../support/random.js';
import { Ranking } from '../ranking.js';
import { lastRungResult, type Trial, type TrialState } from '../trial.js';
import { checkWithinBudget, countLevels, ETA, LARGEST_RESOURCE, requireMaxResource } from './rungs.js';
import { type Plan, SCHEDULER_OPTIONS_FIELD, type Scheduler, type SchedulerKind, type Verdict } from './scheduler.js';

const OPTIONS = {
  form: {
    type: 'choice',
    values: ['stopping', 'promotion'],
    default: 'stopping',
    description: 'Whether a trial that lags at a rung is stopped, or paused until enough others have done worse.',
  },
  eta: ETA,
  grace_period: {
    type: 'int',
    min: 1,
    max: LARGEST_RESOURCE,
    description: 'The resource at the first rung. By default max_resource / η³, rounded up.',
  },
  brackets: { type: 'int', min: 1, max: 32, default: 1, description: 'Each further bracket skips one more rung.' },
  keep_size_ratios: {
    type: 'boolean',
    default: false,
    description: 'Let a trial pass only while the next rung would hold at most 1/η as many as this one.',
  },
} as const satisfies HyperparameterSchema;

type Options = Hyperparameters<typeof OPTIONS>;

interface Rung {
  resource: number;
  arrived: Ranking<Trial>;
  paused: Ranking<Trial>;
  /** How many have gone on from here. */
  passed: number;
}

/** Asynchronous successive halving (Li et al., 2020). */
class Asha implements Scheduler {
  readonly pauses: boolean;
  private readonly brackets: { weight: number; rungs: Rung[] }[];

  constructor(
    private readonly options: Options,
    grace: number,
    maxResource: number,
  ) {
    const { eta } = options;
    const levels = countLevels(grace, maxResource, eta);
    if (options.brackets > levels) {
      const rule = `must be at most ${levels}, the number of rungs from ${grace} to ${maxResource}`;
      throw invalidInput(`${SCHEDULER_OPTIONS_FIELD}.brackets`, `${rule}; got ${options.brackets}`);
    }
    this.pauses = options.form === 'promotion';
    this.brackets = Array.from({ length: options.brackets }, (_, skipped) => ({
      weight: (levels / (levels - skipped)) * eta ** (levels - skipped - 1),
      rungs: Array.from({ length: levels - skipped }, (_, k) => grace * eta ** (skipped + k))
        .filter((resource) => resource < maxResource)
        .map((resource) => ({ resource, arrived: new Ranking<Trial>(), paused: new Ranking<Trial>(), passed: 0 })),
    }));
  }

  private rungOf(trial: Trial, offset: number): Rung {
    return this.brackets[trial.bracket].rungs[trial.rung + offset];
  }

  nextRung(trial: Trial): number {
    return this.rungOf(trial, 0)?.resource ?? Infinity;
  }

  private hasRoom(rung: Rung, arrivals: number): boolean {
    return !this.options.keep_size_ratios || (rung.passed + 1) * this.options.eta <= arrivals;
  }

  private promotes(rung: Rung, place: number, arrivals: number): boolean {
    return place < Math.floor(arrivals / this.options.eta) && this.hasRoom(rung, arrivals);
  }

  judge(trial: Trial, loss: number): Verdict {
    const rung = this.rungOf(trial, 0);
    const { arrived } = rung;
    if (this.pauses) return this.promotes(rung, arrived.placeFor(loss), arrived.size + 1) ? 'continue' : 'pause';
    if (arrived.size === 0) return 'continue';
    return loss <= this.cutoff(trial) && this.hasRoom(rung, arrived.size + 1) ? 'continue' : 'stop';
  }

  cutoff(trial: Trial): number {
    const arrived = this.rungOf(trial, 0)?.arrived;
    return this.pauses || !arrived?.size ? Infinity : arrived.quantile(1 / this.options.eta);
  }

  plan(mayStart: boolean, random: Random): Plan | undefined {
    let draw = random.uniform() * this.brackets.reduce((sum, { weight }) => sum + weight, 0);
    let bracket = 0;
    for (; bracket < this.brackets.length - 1 && draw >= this.brackets[bracket].weight; bracket++) {
      draw -= this.brackets[bracket].weight;
    }
    for (const { rungs } of mayStart ? [this.brackets[bracket]] : this.brackets) {
      for (const rung of rungs.toReversed()) {
        const trial = rung.paused.items[0];
        const place = trial && rung.arrived.placeOf(trial, lastRungResult(trial).loss);
        if (trial && this.promotes(rung, place, rung.arrived.size)) return { kind: 'resume', trial };
      }
    }
    return mayStart ? { kind: 'start', bracket } : undefined;
  }

  reached(trial: Trial): void {
    const rung = this.rungOf(trial, -1);
    rung.arrived.add(trial, lastRungResult(trial).loss);
    rung.passed++;
  }

  moved(trial: Trial, before: TrialState): void {
    if (trial.rung === 0) return;
    const rung = this.rungOf(trial, -1);
    const { loss, resource } = lastRungResult(trial);
    if (before === 'paused') rung.paused.remove(trial, loss);
    if (trial.state === 'paused') rung.paused.add(trial, loss);
    // An arrival counts as having passed until it turns out to have gone no further.
    if (trial.resource === resource) rung.passed += Number(trial.state === 'running') - Number(before === 'running');
  }
}

export const asha: SchedulerKind<typeof OPTIONS> = {
  name: 'asha',
  options: OPTIONS,
  create(options, study) {
    const most = options.brackets > 1 ? requireMaxResource(study) : study.maxResource;
    const grace = options.grace_period ?? (most === undefined ? 1 : Math.ceil(most / options.eta ** 3));
    checkWithinBudget('grace_period', grace, most ?? Infinity);
    return new Asha(options, grace, most ?? LARGEST_RESOURCE);
  },
};

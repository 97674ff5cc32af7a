import type { HyperparameterSchema, Hyperparameters } from '../../core/hyperparameters.js';
import { invalidInput, quote, unknownName } from '../../support/errors.js';
import type { Json } from '../../support/json.js';
import type { Random } from '../../support/random.js';
import type { Axis } from '../axis.js';
import { Ranking } from '../ranking.js';
import type { Point, Space } from '../space.js';
import { lastRungResult, type RungResult, type Trial } from '../trial.js';
import { checkWithinBudget, LARGEST_RESOURCE, requireMaxResource } from './rungs.js';
import { type Plan, SCHEDULER_OPTIONS_FIELD, type Scheduler, type SchedulerKind, type Verdict } from './scheduler.js';

const OPTIONS = {
  population: {
    type: 'int',
    min: 2,
    max: 1_000,
    description: 'Trials that train side by side. By default a third of the trials, from 2 to 8.',
  },
  interval: {
    type: 'int',
    min: 1,
    max: LARGEST_RESOURCE,
    description: 'The resource between two comparisons. By default a tenth of max_resource.',
  },
  quantile: {
    type: 'float',
    min: 0.01,
    max: 0.5,
    default: 0.25,
    description: 'The worst share of the population is replaced by copies from the best share.',
  },
  perturbation: {
    type: 'float',
    min: 0,
    max: 1,
    default: 0.1,
    description: "The standard deviation of a copy's change to a parameter, as a share of its range.",
  },
  resample_probability: {
    type: 'float',
    min: 0,
    max: 1,
    default: 0.15,
    description: 'The chance that a parameter of a copy is drawn afresh instead.',
  },
  mutate: {
    type: 'json',
    description: 'The parameters that may change in a copy. By default the floats: others may change its shape.',
    check(value: Json, field: string): void {
      if (Array.isArray(value) && value.length > 0 && value.every((name) => typeof name === 'string')) return;
      throw invalidInput(field, `must be a list of names from the space, got ${quote(value)}`);
    },
  },
} as const satisfies HyperparameterSchema;

type Options = Hyperparameters<typeof OPTIONS> & { population: number; interval: number };

/** The members that have reached one rung. */
type Generation = Ranking<{ trial: Trial; result: RungResult }>;

/**
 * Population-based training (Jaderberg et al., 2017). Members take turns an interval at a time, so any number of
 * workers will do. A copy is a new trial, which keeps each trial's parameters fixed and its lineage readable.
 */
class Pbt implements Scheduler {
  readonly pauses = true;
  private current = { index: 0, founders: 0, generations: new Map<number, Generation>() };
  private readonly live = new Set<Trial>();

  constructor(
    private readonly options: Options,
    private readonly space: Space,
    private readonly mutable: Set<Axis>,
  ) {}

  nextRung({ rung }: Trial): number {
    return (rung + 1) * this.options.interval;
  }

  judge(): Verdict {
    return 'pause';
  }

  plan(mayStart: boolean, random: Random): Plan | undefined {
    const { index, founders } = this.current;
    if (mayStart && founders < this.options.population) return { kind: 'start', bracket: index };
    if (this.live.size === 0) return mayStart ? { kind: 'start', bracket: index + 1 } : undefined;
    const paused = [...this.live].filter(({ state }) => state === 'paused');
    if (paused.length === 0) return undefined;
    const trial = paused.reduce((behind, other) => (other.rung < behind.rung ? other : behind));
    const generation = this.current.generations.get(trial.rung);
    if (!mayStart || !generation) return { kind: 'resume', trial };
    if (generation.size >= Math.max(2, this.live.size / 2)) {
      return this.replace(trial, generation, random) ?? { kind: 'resume', trial };
    }
    // A quick member must wait for others to compare with, or it would never be replaced however bad it is.
    return [...this.live].some(({ rung }) => rung < trial.rung) ? undefined : { kind: 'resume', trial };
  }

  private replace(trial: Trial, generation: Generation, random: Random): Plan | undefined {
    const share = Math.max(1, Math.floor(generation.size * this.options.quantile));
    const { loss } = lastRungResult(trial);
    if (loss < generation.losses[generation.size - share]) return undefined;
    const { trial: parent, result } = generation.items[random.int(share)];
    if (result.loss >= loss) return undefined;
    const inherits = {
      parent: parent.number,
      rung: trial.rung,
      resource: result.resource,
      checkpoint: result.checkpoint,
    };
    return { kind: 'start', bracket: trial.bracket, point: this.mutate(parent.point, random), inherits, stop: [trial] };
  }

  private mutate(point: Point, random: Random): Point {
    return this.space.build((axis, index) => {
      const coordinate = point[index];
      if (Number.isNaN(coordinate)) return axis.sample(random);
      if (!this.mutable.has(axis)) return coordinate;
      if (random.uniform() < this.options.resample_probability) return axis.sample(random);
      return axis.kind === 'range' ? axis.snap(coordinate + this.options.perturbation * random.normal()) : coordinate;
    });
  }

  started(trial: Trial): void {
    if (trial.bracket !== this.current.index)
      this.current = { index: trial.bracket, founders: 0, generations: new Map() };
    if (trial.parent === undefined) this.current.founders++;
    this.live.add(trial);
  }

  reached(trial: Trial): void {
    const generation = this.current.generations.get(trial.rung) ?? new Ranking();
    const result = lastRungResult(trial);
    generation.add({ trial, result }, result.loss);
    this.current.generations.set(trial.rung, generation);
  }

  moved(trial: Trial): void {
    if (trial.state !== 'running' && trial.state !== 'paused') this.live.delete(trial);
  }
}

function mutableAxes({ axes }: Space, names: string[] | undefined): Set<Axis> {
  const field = `${SCHEDULER_OPTIONS_FIELD}.mutate`;
  const known = new Set(axes.map(({ name }) => name));
  const stray = names?.find((name) => !known.has(name));
  if (stray !== undefined) throw unknownName(field, 'parameter', stray, known);
  const mutable = axes.filter(({ name, dimension }) => names?.includes(name) ?? dimension.type === 'float');
  if (mutable.length > 0) return new Set(mutable);
  throw invalidInput(field, 'the space has no float, so "pbt" must be told which parameters can change in training');
}

export const pbt: SchedulerKind<typeof OPTIONS> = {
  name: 'pbt',
  options: OPTIONS,
  create(options, study, space) {
    const interval = options.interval ?? Math.ceil(requireMaxResource(study) / 10);
    checkWithinBudget('interval', interval, study.maxResource ?? Infinity);
    const population = options.population ?? Math.min(8, Math.max(2, Math.floor(study.trials / 3)));
    const mutable = mutableAxes(space, options.mutate as string[] | undefined);
    return new Pbt({ ...options, interval, population }, space, mutable);
  },
};

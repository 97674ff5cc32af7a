// A member has learned what it can after a few thousand steps, and then overfits. More time goes to more members.
import { Budget } from '../../../../core/budget.js';
import { type Routine, type Shared, type WorkContext, warn } from '../../../../core/context.js';
import type { FitOptions } from '../../../../core/estimator.js';
import type { Weights } from '../../../../engine/index.js';
import { messageOf } from '../../../../support/errors.js';
import { deriveSeed } from '../../../../support/random.js';
import type { TrainingContext } from '../../../../training/index.js';
import type { ForecastProblem } from '../../problem.js';
import { type Trained, type TrainingSettings, trainForecaster } from '../training.js';
import { buildNetwork } from './network.js';
import type { Plan } from './plan.js';

/** What the members have in common. */
interface Recipe {
  plan: Plan;
  settings: TrainingSettings & { dropout: number };
}

type MembersContext = TrainingContext & { offer?(members: Weights[]): Promise<void> };

interface WorkerCheckpoint {
  done: Trained[];
  current?: unknown;
}

const EFFORT = 3;
/**
 * A step shows a horizon of targets for each window, so one budget passes over the data more often, and overfits sooner,
 * the longer the horizon. `EFFORT` suits M4 Hourly's, one of the sets that the defaults were developed on. Beyond it the
 * budget shrinks: on hourly air quality, a week ahead, the whole budget scored 9% worse.
 */
const FULL_EFFORT_HORIZON = 48;
/** No member is started with less than this share of the time that the last one took. */
const WORTHWHILE_SHARE = 0.6;

/** Trains the members with these numbers one after another, for as long as there is time. */
async function trainInTurn(
  { plan, settings }: Recipe,
  problem: ForecastProblem,
  numbers: number[],
  context: MembersContext,
): Promise<Trained[]> {
  const network = buildNetwork(plan, problem, settings.dropout);
  const effort = EFFORT * Math.min(1, FULL_EFFORT_HORIZON / problem.horizon) ** (2 / 3);
  const restored = context.checkpoints.restored as WorkerCheckpoint | undefined;
  const done = [...(restored?.done ?? [])];
  const budget = new Budget(context);
  let current = restored?.current;
  for (const number of numbers.slice(done.length)) {
    const turn = new Budget(context);
    const stepsBefore = done.reduce((sum, { details }) => sum + Number(details.steps), 0);
    const trained = await trainForecaster(
      network,
      problem,
      { ...settings, effort },
      {
        ...context,
        seed: deriveSeed(context.seed, 'member', number),
        checkpoints: {
          restored: current,
          due: () => context.checkpoints.due(),
          save: (state) => context.checkpoints.save({ done, current: state } satisfies WorkerCheckpoint),
        },
        emit(event) {
          if (event.kind !== 'step') return done.length === 0 ? context.emit(event) : undefined;
          const byMembers = (done.length + (event.progress ?? 0)) / numbers.length;
          const progress = Math.min(1, Math.max(byMembers, budget.shareUsed));
          context.emit({ ...event, step: stepsBefore + event.step, progress });
        },
        offer: async (weights) => context.offer?.(done.length > 0 ? done.map((member) => member.weights) : [weights]),
      },
    );
    current = undefined;
    done.push(trained);
    if (budget.over || budget.secondsLeft < WORTHWHILE_SHARE * turn.secondsUsed) break;
  }
  return done;
}

interface WorkerInput extends Recipe, Pick<FitOptions, 'callbacks'> {
  problem: Shared<ForecastProblem>;
  numbers: number[];
}

export const membersRoutine: Routine<WorkerInput, Trained[]> = {
  name: 'residual-mlp-members',
  async run({ problem, numbers, callbacks, ...recipe }, context: WorkContext) {
    return trainInTurn(recipe, await context.subtasks.fetch(problem), numbers, {
      ...context,
      callbacks,
      offer: undefined,
    });
  },
};

/** Trains up to `count` members, in order of their numbers. This process takes one core, and subtasks the others. */
export async function trainMembers(
  recipe: Recipe,
  problem: ForecastProblem,
  count: number,
  context: MembersContext,
): Promise<Trained[]> {
  const workers = Math.max(1, Math.min(count, context.subtasks.slots()));
  const all = Array.from({ length: count }, (_, number) => number);
  if (workers === 1) return trainInTurn(recipe, problem, all, context);
  const numbersOf = (worker: number): number[] => all.filter((number) => number % workers === worker);
  const shared = await context.subtasks.share(problem);
  const failed = new AbortController();
  const others = all.slice(1, workers).map((worker) => {
    const input = { ...recipe, problem: shared, numbers: numbersOf(worker), callbacks: context.callbacks };
    const options = { key: `members-${worker}`, seed: context.seed, signal: failed.signal };
    return context.subtasks.run(membersRoutine, input, options).catch((error: unknown): Trained[] => {
      if (!failed.signal.aborted) warn(context, `some members were lost, and the others answer: ${messageOf(error)}`);
      return [];
    });
  });
  try {
    const own = await trainInTurn(recipe, problem, numbersOf(0), {
      ...context,
      runtime: { ...context.runtime, threads: 1 },
    });
    const byWorker = [own, ...(await Promise.all(others))];
    return all.flatMap((number) => byWorker[number % workers][Math.floor(number / workers)] ?? []);
  } finally {
    failed.abort();
  }
}

import type { HyperparameterSchema, Hyperparameters } from '../../core/hyperparameters.js';
import type { Random } from '../../support/random.js';
import type { Point, Space } from '../space.js';
import { takeTurns } from '../take-turns.js';
import { openingPoint, STARTUP_TRIALS } from './opening.js';
import { Parzen } from './parzen.js';
import { drawNewPoint } from './random.js';
import type { History, SearcherKind } from './searcher.js';

const OPTIONS = {
  startup_trials: STARTUP_TRIALS,
  good_share: {
    type: 'float',
    min: 0.01,
    max: 0.5,
    default: 0.15,
    description: 'The share of trials that count as good.',
  },
  candidates: { type: 'int', min: 1, max: 1_000, default: 24, description: 'Points drawn for each suggestion.' },
} as const satisfies HyperparameterSchema;

const MOST_GOOD = 25;
const MOST_OTHERS = 200;

function* propose(
  space: Space,
  options: Hyperparameters<typeof OPTIONS>,
  history: History,
  random: Random,
): Generator<void, Point> {
  const { ranking, results, running } = history;
  const good = ranking.items.slice(0, Math.min(MOST_GOOD, Math.ceil(options.good_share * ranking.size)));
  // Running trials count against their surroundings, so that workers spread out.
  const others = [...new Set([...results.slice(-MOST_OTHERS), ...running])]
    .filter((trial) => !good.includes(trial))
    .slice(-MOST_OTHERS);
  const narrowest = Math.max(0.005, 2 / (ranking.size + 2));
  const ranked = good.map((_, place) => good.length - place);
  const total = ranked.reduce((sum, weight) => sum + weight, 0);
  const promising = new Parzen(
    space,
    good.map(({ point }) => point),
    ranked.map((weight) => (weight * good.length) / total),
    narrowest,
  );
  yield;
  const ordinary = new Parzen(
    space,
    others.map(({ point }) => point),
    others.map(() => 1),
    narrowest,
  );
  let best: { point: Point; odds: number } | undefined;
  for (let i = 0; i < options.candidates; i++) {
    yield;
    const point = promising.sample(random);
    const odds = promising.logDensity(point) - ordinary.logDensity(point);
    if (odds > (best?.odds ?? -Infinity) && !history.hasTried(point)) best = { point, odds };
  }
  return best?.point ?? drawNewPoint(space, history, random);
}

/** The tree-structured Parzen estimator (Bergstra et al., 2011), with kernels over all parameters at once. */
export const tpe: SearcherKind<typeof OPTIONS> = {
  name: 'tpe',
  options: OPTIONS,
  create: (options, space, { seed }) => ({
    async suggest(history, random) {
      const opening = openingPoint({ space, seed, startupTrials: options.startup_trials }, history, random);
      return { point: opening ?? (await takeTurns(propose(space, options, history, random))) };
    },
  }),
};

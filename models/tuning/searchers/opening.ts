import type { Hyperparameter } from '../../core/hyperparameters.js';
import { deriveSeed, Random } from '../../support/random.js';
import type { Point, Space } from '../space.js';
import { drawNewPoint } from './random.js';
import type { History } from './searcher.js';

export const STARTUP_TRIALS = {
  type: 'int',
  min: 2,
  max: 10_000,
  description: 'Trials that are spread over the space before the model is used. By default 4 to 10, by its size.',
} as const satisfies Hyperparameter;

const FEWEST_SCORES = 3;

/**
 * The next point of a Latin hypercube, while a model would have too little to go on; undefined after that. Each
 * axis is cut into as many strata as there are start-up trials, and each trial gets one of its own.
 */
export function openingPoint(
  { space, seed, startupTrials }: { space: Space; seed: number; startupTrials?: number },
  history: History,
  random: Random,
): Point | undefined {
  const count = startupTrials ?? Math.min(10, 2 * space.axes.length + 2);
  const turn = history.trials.length;
  if (turn >= count)
    return history.ranking.size < Math.min(count, FEWEST_SCORES) ? drawNewPoint(space, history, random) : undefined;
  const point = space.build((axis, index) => {
    const stratum = new Random(deriveSeed(seed, 'opening', index)).permutation(count)[turn];
    const share = (stratum + random.uniform()) / count;
    return axis.kind === 'range' ? axis.snap(share) : Math.floor(share * axis.size);
  });
  return history.hasTried(point) ? drawNewPoint(space, history, random) : point;
}

import { Random } from '../support/random.js';
import type { Point, Space } from './space.js';
import type { Trial } from './trial.js';

export interface ParameterImportance {
  name: string;
  importance: number;
}

interface Sample {
  point: Point;
  loss: number;
}

type Tree = number | { goesLeft(point: Point): boolean; left: Tree; right: Tree };

const FEWEST_TRIALS = 5;
const MOST_TRIALS = 500;
const TREES = 24;
const MOST_DEPTH = 24;
const MOST_SPLITS_TRIED = 32;
const PROBES = 64;
/** Losses are capped at this quantile, or a few diverged trials would be all that gets explained. */
const CAP = 0.9;

const meanLoss = (samples: Sample[]): number => samples.reduce((sum, { loss }) => sum + loss, 0) / samples.length;

/** An extremely randomised regression tree: it takes the best of some random splits at each node. */
function growTree(space: Space, samples: Sample[], random: Random, depth = 0): Tree {
  if (samples.length < 3 || depth === MOST_DEPTH) return meanLoss(samples);
  let best: { gain: number; goesLeft(point: Point): boolean } | undefined;
  for (let tried = 0; tried < Math.min(MOST_SPLITS_TRIED, 4 * space.axes.length); tried++) {
    const index = random.int(space.axes.length);
    const [one, other] = [random.pick(samples).point[index], random.pick(samples).point[index]];
    const goesLeft =
      space.axes[index].kind === 'choice'
        ? (point: Point): boolean => point[index] === one
        : (point: Point): boolean => point[index] <= (one + other) / 2;
    const [left, right] = [
      samples.filter(({ point }) => goesLeft(point)),
      samples.filter(({ point }) => !goesLeft(point)),
    ];
    const gain = left.length * right.length * (meanLoss(left) - meanLoss(right)) ** 2;
    if (gain > (best?.gain ?? 0)) best = { gain, goesLeft };
  }
  if (!best) return meanLoss(samples);
  const { goesLeft } = best;
  const side = (isLeft: boolean): Tree =>
    growTree(
      space,
      samples.filter(({ point }) => goesLeft(point) === isLeft),
      random,
      depth + 1,
    );
  return { goesLeft, left: side(true), right: side(false) };
}

function predict(tree: Tree, point: Point): number {
  return typeof tree === 'number' ? tree : predict(tree.goesLeft(point) ? tree.left : tree.right, point);
}

/**
 * Each parameter's total effect (Sobol's), as a share of the sum: how much a forest fitted to the trials changes its
 * prediction when that parameter alone is drawn afresh. `ranked` is best first. It yields often.
 */
export function* parameterImportance(space: Space, ranked: readonly Trial[]): Generator<void, ParameterImportance[]> {
  if (ranked.length < FEWEST_TRIALS) return [];
  const count = Math.min(MOST_TRIALS, ranked.length);
  const spread = Array.from({ length: count }, (_, i) => ranked[Math.floor((i * ranked.length) / count)]);
  const [least, capped] = [spread[0].loss, spread[Math.floor(CAP * (count - 1))].loss];
  const cap = capped > least ? capped : spread[count - 1].loss;
  const samples = spread.map(({ point, loss }) => ({
    point,
    loss: (Math.min(loss, cap) - least) / (cap - least || 1),
  }));
  const random = new Random(0);
  const forest: Tree[] = [];
  while (forest.length < TREES) {
    forest.push(growTree(space, samples, random));
    yield;
  }
  const lossAt = (point: Point): number => forest.reduce<number>((sum, tree) => sum + predict(tree, point), 0);
  const effects = new Map(space.axes.map(({ name }) => [name, 0]));
  for (let probe = 0; probe < PROBES * Math.max(1, 16 / space.axes.length); probe++) {
    const point = space.sample(random);
    const here = lossAt(point);
    for (const [index, axis] of space.axes.entries()) {
      if (Number.isNaN(point[index])) continue;
      const there = lossAt(space.complete(point.with(index, axis.sample(random)), random));
      effects.set(axis.name, (effects.get(axis.name) ?? 0) + (there - here) ** 2);
      yield;
    }
  }
  const total = [...effects.values()].reduce((sum, effect) => sum + effect, 0);
  if (!(total > 0)) return [];
  return [...effects]
    .map(([name, effect]) => ({ name, importance: effect / total }))
    .sort((a, b) => b.importance - a.importance);
}

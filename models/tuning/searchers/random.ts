import type { Random } from '../../support/random.js';
import type { Point, Space } from '../space.js';
import type { History, SearcherKind } from './searcher.js';

const DRAWS_FOR_A_NEW_POINT = 20;

/** A random point, and one that no trial has had if a few draws find one. */
export function drawNewPoint(space: Space, history: History, random: Random): Point {
  let point = space.sample(random);
  for (let draw = 1; draw < DRAWS_FOR_A_NEW_POINT && history.hasTried(point); draw++) point = space.sample(random);
  return point;
}

export const randomSearch: SearcherKind = {
  name: 'random',
  options: {},
  create: (_, space) => ({ suggest: async (history, random) => ({ point: drawNewPoint(space, history, random) }) }),
};

import { type MatchGoal, shareOf } from './goal.js';
import type { Pairs } from './problem.js';

/** When chains of matches join more than this share of the entries, they are taken to mean nothing. */
const LARGEST_GROUP = 0.5;

export type KnownMatch = (query: number, response: number) => boolean;

/** Tells the entries that must not be used as each other's negatives: those that matches join, even by a chain. */
export function knownMatches({ queries, responses, labels }: Pairs, goal: MatchGoal): KnownMatch {
  const count = [...queries, ...responses].reduce((most, id) => Math.max(most, id + 1), 0);
  const parents = Array.from({ length: count }, (_, id) => id);
  const rootOf = (id: number): number => {
    let at = id;
    while (parents[at] !== at) at = parents[at] = parents[parents[at]];
    return at;
  };
  const direct = new Set<number>();
  for (const [i, query] of queries.entries()) {
    if (shareOf(goal, labels[i]) < 0.5) continue;
    direct.add(query * count + responses[i]);
    parents[rootOf(query)] = rootOf(responses[i]);
  }
  const groups = parents.map((_, id) => rootOf(id));
  const sizes = new Int32Array(count);
  for (const group of groups) sizes[group]++;
  return (query, response) => {
    if (groups[query] !== groups[response]) return false;
    return sizes[groups[query]] <= LARGEST_GROUP * count || query === response || direct.has(query * count + response);
  };
}

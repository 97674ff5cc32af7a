// What validation and Evaluate both ask of a scorer.

import { spreadRows } from '../../math/indices.js';
import { Random } from '../../support/random.js';
import { type MatchGoal, shareOf } from './goal.js';
import { knownMatches } from './known-matches.js';
import { rankingMetrics } from './metrics.js';
import type { Pairs } from './problem.js';
import { rankCandidates } from './ranking.js';
import type { Scorer } from './scorer.js';

const MISMATCHES_A_PAIR = 8;
const MOST_RANKED_QUERIES = 1000;
const MOST_DISTRACTORS = 5000;

/** Gives matching pairs some mismatched ones to be told from, which weigh as much in all. Labelled pairs stay. */
export function withMismatches(pairs: Pairs, goal: MatchGoal, isKnown = knownMatches(pairs, goal)): Pairs {
  if (goal.kind !== 'pairs') return pairs;
  const all = structuredClone(pairs);
  const random = new Random(0);
  for (const [i, query] of pairs.queries.entries()) {
    const drawn = Array.from({ length: MISMATCHES_A_PAIR }, () => random.pick(pairs.responses));
    const others = drawn.filter((response) => !isKnown(query, response));
    for (const response of others) {
      all.queries.push(query);
      all.responses.push(response);
      all.labels.push(0);
      all.weights.push(pairs.weights[i] / others.length);
    }
  }
  return all;
}

/** Each query that has a match ranks the distinct responses. Large data is thinned evenly. */
export async function assessRanking(
  scorer: Scorer,
  pairs: Pairs,
  goal: MatchGoal,
  k: number,
): Promise<{ metrics: Record<string, number>; queries: number; candidates: number }> {
  const gainsByQuery = new Map<number, Map<number, number>>();
  for (const [i, query] of pairs.queries.entries()) {
    const gains = gainsByQuery.get(query) ?? new Map<number, number>();
    gainsByQuery.set(query, gains.set(pairs.responses[i], shareOf(goal, pairs.labels[i])));
  }
  const thinned = <Item>(items: Item[], most: number): Item[] =>
    Array.from(spreadRows(items.length, most), (i) => items[i]);
  const matched = [...gainsByQuery].filter(([, gains]) => [...gains.values()].some((gain) => gain >= 0.5));
  const asked = thinned(matched, MOST_RANKED_QUERIES);
  const distractors = thinned([...new Set(pairs.responses)], MOST_DISTRACTORS);
  const candidates = [...new Set([...distractors, ...asked.flatMap(([, gains]) => [...gains.keys()])])];
  const queries = asked.map(([query]) => query);
  const rankings = await rankCandidates(scorer, queries, candidates, k + 1);
  const outcomes = asked.map(([query, gains], i) => {
    // A query that is also some other pair's response would always find itself.
    const ranked = rankings[i].map(({ place }) => candidates[place]).filter((id) => id !== query || gains.has(id));
    return { ranked, gains };
  });
  return { metrics: rankingMetrics(outcomes, k), queries: asked.length, candidates: candidates.length };
}

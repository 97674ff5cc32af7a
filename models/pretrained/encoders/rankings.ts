import { listColumn, numberColumn } from '../../data/columns.js';
import { takeColumn } from '../../data/rows.js';
import type { Column } from '../../data/table.js';
import { mediumOf } from './entries.js';

/** The places of the `count` highest scores, best first. Ties keep their order. */
export function topPlaces(scores: Float64Array, count: number): number[] {
  const least = scores.toSorted().at(-count) ?? -Infinity;
  const places: number[] = [];
  for (let place = 0; place < scores.length; place++) if (scores[place] >= least) places.push(place);
  return places.sort((a, b) => scores[b] - scores[a]).slice(0, count);
}

/** The answer to a request with candidates. Each ranking holds rows of `candidates`, best first. */
export function rankingColumns(candidates: Column, rankings: { place: number; score: number }[][]): Column[] {
  const isText = mediumOf(candidates) === 'text';
  const best = rankings.map(([first]) => first.place);
  const places = rankings.flat().map(({ place }) => place);
  const scores = rankings.flat().map(({ score }) => score);
  const lengths = rankings.map(({ length }) => length);
  return [
    isText ? { ...takeColumn(candidates, best), name: 'prediction' } : numberColumn('prediction', best),
    listColumn('top_indices', numberColumn('index', places), lengths),
    listColumn('top_scores', numberColumn('score', scores), lengths),
    ...(isText ? [listColumn('top_texts', takeColumn(candidates, places), lengths)] : []),
  ];
}

import { innerProduct } from '../../pretrained/encoders/pooling.js';
import { topPlaces } from '../../pretrained/encoders/rankings.js';
import type { Scorer } from './scorer.js';

/** The fewest candidates that the cosine passes on to the pair head. */
const SHORTLIST = 20;

export interface Ranked {
  /** In the list of candidates. */
  place: number;
  strength: number;
}

/** The best `k` candidates for each query: a shortlist by cosine, put in order by the whole model. */
export async function rankCandidates(
  scorer: Scorer,
  queries: number[],
  candidates: number[],
  k: number,
): Promise<Ranked[][]> {
  const embeddings = await scorer.embeddings(candidates);
  const cosines = new Float64Array(candidates.length);
  const shortlists = (await scorer.embeddings(queries)).map((query) => {
    for (let place = 0; place < cosines.length; place++) cosines[place] = innerProduct(query, embeddings[place]);
    return topPlaces(cosines, Math.max(k, SHORTLIST));
  });
  const strengths = await scorer.strengths(
    shortlists.flatMap((places, i) => places.map(() => queries[i])),
    shortlists.flatMap((places) => places.map((place) => candidates[place])),
  );
  return shortlists.map((places, i) => {
    const ranked = places.map((place, j) => ({ place, strength: strengths[i * places.length + j] }));
    return ranked.sort((a, b) => b.strength - a.strength).slice(0, k);
  });
}

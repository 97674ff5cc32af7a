import { innerProduct } from '../../pretrained/encoders/pooling.js';
import { topPlaces } from '../../pretrained/encoders/rankings.js';
import { type Graph, openGraph } from './hnsw.js';

/** Rounding to 8 bits swaps only close neighbours, so a few times k are scored again in full. */
const RESCORED_PER_HIT = 4;
export const DEFAULT_EF_SEARCH = 128;

export interface Hit {
  place: number;
  score: number;
}

export interface VectorIndex {
  width: number;
  /** Of length 1, end to end. */
  vectors: Float32Array;
  /** Without it, search is exact. */
  graph?: Graph;
  /** How many nodes a search of the graph keeps in view. */
  efSearch: number;
}

export type Nearest = (query: Float32Array, k: number) => Hit[];

/** Finds the k highest cosines with a query of length 1, best first. The scores are exact either way. */
export async function openNearest({ width, vectors, graph, efSearch }: VectorIndex): Promise<Nearest> {
  const count = vectors.length / width;
  const best = (query: Float32Array, k: number, among?: number[]): Hit[] => {
    const scores = new Float64Array(among?.length ?? count);
    for (let i = 0; i < scores.length; i++)
      scores[i] = innerProduct(query, vectors.subarray((among?.[i] ?? i) * width));
    return topPlaces(scores, k).map((i) => ({ place: among?.[i] ?? i, score: scores[i] }));
  };
  if (!graph) return (query, k) => best(query, k);
  const walk = await openGraph(graph, width);
  return (query, k) => {
    const wanted = RESCORED_PER_HIT * k;
    // The nodes around a query may all have been removed.
    for (let breadth = Math.max(efSearch, wanted); breadth < count; breadth *= 2) {
      const found = walk(query, breadth);
      if (found.length >= wanted) return best(query, k, found.slice(0, wanted));
    }
    return best(query, k);
  };
}

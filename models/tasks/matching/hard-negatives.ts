// Hard negative mining. Each pair's negatives are the others of its batch, so pairs that look alike are put together.
import type { Budget } from '../../core/budget.js';
import { chunksOf } from '../../pretrained/encoders/batches.js';
import { innerProduct } from '../../pretrained/encoders/pooling.js';
import { topPlaces } from '../../pretrained/encoders/rankings.js';
import type { Random } from '../../support/random.js';
import type { KnownMatch } from './known-matches.js';
import type { Pairs } from './problem.js';

/** Each pair is compared with the others of its block, which keeps the work in proportion to the pairs. */
const BLOCK = 1024;
const MOST_PAIRS = 16 * BLOCK;
const EMBEDDED_AT_ONCE = 16;
/** The very nearest is often a match that nobody labelled, so one of several is drawn. */
const KEPT = 8;

export class HardNegatives {
  /** For a pair, those whose responses are nearest to its query without being known to match it. */
  private readonly nearest = new Map<number, number[]>();

  /** `share` of each batch is drawn for being like the rest. */
  constructor(
    private readonly pairs: Pairs,
    private readonly isKnown: KnownMatch,
    private readonly share: number,
  ) {}

  /** Pairs that the budget does not reach keep their random companions. */
  async mine(embed: (ids: number[]) => Promise<Float32Array[]>, budget: Budget, random: Random): Promise<void> {
    const { queries, responses } = this.pairs;
    const sample = this.share > 0 ? Array.from(random.permutation(queries.length).subarray(0, MOST_PAIRS)) : [];
    for (const block of chunksOf(sample, BLOCK)) {
      const [asked, offered]: Float32Array[][] = [[], []];
      for (const rows of chunksOf(block, EMBEDDED_AT_ONCE)) {
        if (budget.over) break;
        asked.push(...(await embed(rows.map((row) => queries[row]))));
        offered.push(...(await embed(rows.map((row) => responses[row]))));
      }
      for (const [i, query] of asked.entries()) {
        const cosines = Float64Array.from(offered, (response, j) =>
          i === j || this.isKnown(queries[block[i]], responses[block[j]]) ? -Infinity : innerProduct(query, response),
        );
        const places = topPlaces(cosines, KEPT).filter((place) => cosines[place] > -Infinity);
        if (places.length > 0)
          this.nearest.set(
            block[i],
            places.map((place) => block[place]),
          );
      }
    }
  }

  /** Replaces the last rows of a batch by ones that are like its first. */
  mixInto(rows: number[], random: Random): void {
    const count = Math.floor(this.share * rows.length);
    for (let i = 0; i < count; i++) {
      const nearest = this.nearest.get(rows[i]);
      if (nearest) rows[rows.length - count + i] = random.pick(nearest);
    }
  }
}

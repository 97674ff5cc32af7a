// What `auto` tries with the time that its usual stages leave: rounds of further members, while they still help.
import { deriveSeed, Random } from '../../../support/random.js';
import type { Member, Planned } from './member.js';
import { FURTHER_NETWORKS, leafRows } from './portfolio.js';
import { planVariety, type Situation } from './stages.js';

export const FURTHER_ROUNDS = 6;
/** Another round follows one that lowered the ensemble's error by this share. */
export const FURTHER_GAIN = 1e-3;
/** On fewer rows, choosing among more members mostly fits the folds' noise. */
const FEWEST_ROWS = 500;
const VARIANTS = 2;

/** Boosted trees with the features and the rate of `best`, and a shape drawn at random. */
function variantOf(best: Member, { shape, foldCount }: Situation, random: Random): Planned {
  const pick = (values: number[]): number => values[random.int(values.length)];
  const hyperparameters = {
    ...best.hyperparameters,
    symmetric: false,
    max_depth: 10,
    leaves: pick([6, 12, 24, 48, 96]),
    column_fraction: pick([0.15, 0.3, 0.5, 0.8]),
    row_fraction: pick([0.5, 0.7, 0.9]),
    l2: pick([0.3, 3, 30]),
    min_leaf_rows: leafRows(shape.rows, pick([2, 10, 40])),
    random_cuts: random.int(2) === 0,
  };
  // A drawn shape may need more rounds than the best one did.
  return { name: 'gbdt-variant', estimator: 'gbdt', hyperparameters, seconds: (1.5 * best.fitSeconds) / foldCount };
}

/** First the networks that cost too much for the variety stage, then variants of the best trees. */
export function furtherStage(situation: Situation, round: number, seed: number): Planned[] {
  const { shape, members } = situation;
  if (shape.rows < FEWEST_ROWS) return [];
  const untried = FURTHER_NETWORKS.filter(({ estimator }) => !members.some((one) => one.estimator === estimator));
  const networks = round === 0 ? untried.map((network) => planVariety(network, situation)) : [];
  const [best] = members.filter((one) => one.estimator === 'gbdt' && !one.stacking).sort((a, b) => a.error - b.error);
  const random = new Random(deriveSeed(seed, 'further', round));
  return [...networks, ...Array.from({ length: best ? VARIANTS : 0 }, () => variantOf(best, situation, random))];
}

// A fold stops boosting where its own rows score best, so one that goes on far longer than the others has mostly been
// lucky, and flatters the member. It is cut back to the rounds that the others chose.
import type { Runtime } from '../../../core/context.js';
import { takeFeatures } from '../../../data/features/pipeline.js';
import { type BoostedTrees, firstRounds } from '../../../trees/booster.js';
import { gbdt } from '../gbdt.js';
import { type Learned, loadLearner, withScorer } from '../learner.js';
import type { FoldedData, FoldResult } from './fold.js';

const FEWEST_FOLDS = 3;
const MOST_OVER_OTHERS = 1.5;

/** `results` are those of a `gbdt` on each fold of `data`. */
export async function cutLuckyFolds(results: FoldResult[], data: FoldedData, runtime: Runtime): Promise<FoldResult[]> {
  const { folds, goal, train } = data;
  // A fold that the clock stopped says nothing of the right number of rounds.
  if (!folds || results.length < FEWEST_FOLDS || results.some(({ ranOutOfTime }) => ranOutOfTime)) return results;
  const counts = results.map(({ rounds = 0 }) => rounds);
  const cut = async (result: FoldResult, fold: number): Promise<FoldResult> => {
    const others = counts.toSpliced(fold, 1).sort((a, b) => a - b);
    const rounds = others[others.length >> 1];
    if (counts[fold] <= MOST_OVER_OTHERS * rounds) return result;
    const whole = result.learned as Learned;
    const learned = { ...whole, state: firstRounds(whole.state as BoostedTrees, rounds) };
    const features = takeFeatures(train.features, folds[fold].validation);
    const scorer = await loadLearner(gbdt.model, learned, goal, runtime);
    return { ...result, learned, rounds, outputs: await withScorer(scorer, () => scorer.predict(features)) };
  };
  return Promise.all(results.map(cut));
}

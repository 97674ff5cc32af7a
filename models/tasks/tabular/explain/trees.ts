import type { Features } from '../../../data/features/pipeline.js';
import { applyLink, predictionWidth } from '../../../training/losses.js';
import { type BoostedTrees, boostedEnsemble } from '../../../trees/boosted-trees.js';
import type { TreeEnsemble } from '../../../trees/ensemble.js';
import { type TreeExplainer, treeExplainer } from '../../../trees/shap.js';
import { type ExplainRequest, type Explanation, mapExplanation, type OutputMap, weightedSum } from './explanation.js';
import { sampleExplanation } from './sampling.js';

/** Exact TreeSHAP of the trees' scores, added up by input. The inputs of a derived feature share its effect equally. */
export function explainTrees(ensemble: () => TreeEnsemble): (request: ExplainRequest) => Explanation {
  let explainer: TreeExplainer | undefined;
  return ({ features, origins, inputCount }) => {
    explainer ??= treeExplainer(ensemble());
    const width = explainer.base.length;
    const byFeature = explainer.effects(features);
    const effects = new Float64Array(features.rowCount * inputCount * width);
    for (let row = 0, at = 0; row < features.rowCount; row++) {
      for (let k = 0; k < width; k++) {
        for (const inputs of origins) {
          const effect = byFeature[at++] / inputs.length;
          for (const input of inputs) effects[(row * inputCount + input) * width + k] += effect;
        }
      }
    }
    return { base: Float64Array.from(explainer.base), effects, inputCount };
  };
}

/** A map of each row, from `from` numbers to `to`. */
function byRow(from: number, to: number, map: (row: Float64Array, into: Float64Array, at: number) => void): OutputMap {
  return (values) => {
    const mapped = new Float64Array((values.length / from) * to);
    for (let row = 0; row * from < values.length; row++)
      map(values.subarray(row * from, (row + 1) * from), mapped, row * to);
    return mapped;
  };
}

/** `offsets` is the additive model that the trees were boosted from, for which sampling is exact too. */
export function explainBoosted(
  model: BoostedTrees,
  offsets?: (features: Features) => Float64Array,
): (request: ExplainRequest) => Promise<Explanation> {
  const { link } = model;
  const width = link.base.length;
  const explainScores = explainTrees(() => boostedEnsemble(model));
  const linked = byRow(width, predictionWidth(link), (scores, into, at) => applyLink(link, scores, into, at));
  return async (request) => {
    const scores = explainScores(request);
    if (!offsets) return mapExplanation(scores, linked);
    const start = await sampleExplanation(offsets, request);
    // One offset may serve the score of every quantile level.
    const spread = byRow(start.base.length, width, (own, into, at) => {
      for (let k = 0; k < width; k++) into[at + k] = own[k % own.length];
    });
    const parts = [scores, { ...start, base: spread(start.base), effects: spread(start.effects) }];
    return mapExplanation(weightedSum(parts.map((part) => [1, part])), linked);
  };
}

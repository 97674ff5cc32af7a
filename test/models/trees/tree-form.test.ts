import { describe, expect, test } from 'vitest';
import { encodeOnnx } from '../../../models/engine/onnx/codec.js';
import { openSession } from '../../../models/engine/session.js';
import { boostedEnsemble } from '../../../models/trees/booster.js';
import { ensembleScorer, visitLeaf } from '../../../models/trees/ensemble.js';
import { ForestGrower, forestEnsemble } from '../../../models/trees/forest.js';
import { TREE_OPSET, treeEnsembleNode } from '../../../models/trees/onnx.js';
import { treeExplainer } from '../../../models/trees/shap.js';
import { splitReader } from '../../../models/trees/tree-set.js';
import { resumedTrees, upgradeTrees } from '../../../models/trees/upgrade.js';
import { boost, largestGap, matrixOf, mixedRows } from './support.js';

const train = mixedRows(1, 400);
const SMALL = { leaves: 12, minLeafRows: 3, categorySmoothing: 2, learningRate: 0.5, rowFraction: 0.8 };

function forest(labels, classes, randomCuts) {
  const settings = { featuresPerSplit: 2, minLeafRows: 1, maxDepth: 9, bootstrap: true, randomCuts };
  const samples = { features: train.features, labels: Float64Array.from(labels) };
  const grower = new ForestGrower(samples, classes, settings, { seed: 0 });
  while (grower.treeCount < 3) grower.addTree();
  return forestEnsemble(grower.forest());
}
const boosted = (labels, loss, settings = {}) =>
  boostedEnsemble(boost(train.features, labels, loss, { ...SMALL, ...settings }, 4).model());

/** Each output's mean when only the features in the bit set `known` are, and the others follow the cover. */
function expectation(ensemble, row, known) {
  const { roots, cover } = ensemble.trees;
  const splitAt = splitReader(ensemble.trees);
  const scores = [...ensemble.base];
  const walk = (tree, node, weight) => {
    const split = splitAt(node);
    if (!split) return visitLeaf(ensemble, tree, node, (k, value) => (scores[k] += weight * ensemble.scale * value));
    if ((known >> split.feature) & 1) {
      const x = row[split.feature];
      const present = split.goesRight ? (split.goesRight[x] ?? split.goesRight.at(-1)) : x > split.threshold;
      return walk(tree, split.left + Number(Number.isNaN(x) ? split.missingRight : present), weight);
    }
    for (const child of [split.left, split.left + 1]) walk(tree, child, (weight * cover[child]) / cover[node]);
  };
  for (const [tree, root] of roots.entries()) walk(tree, root, 1);
  return scores;
}

function shapleyValues(ensemble, row) {
  const factorial = (n) => (n ? n * factorial(n - 1) : 1);
  const worth = Array.from({ length: 2 ** row.length }, (_, known) => expectation(ensemble, row, known));
  return ensemble.base.flatMap((_, k) =>
    row.map((_, feature) =>
      worth.reduce((sum, without, known) => {
        if ((known >> feature) & 1) return sum;
        const size = known.toString(2).replaceAll('0', '').length;
        const weight = (factorial(size) * factorial(row.length - size - 1)) / factorial(row.length);
        return sum + weight * (worth[known | (1 << feature)][k] - without[k]);
      }, 0),
    ),
  );
}

const rowsOf = ({ columns, rowCount }) => Array.from({ length: rowCount }, (_, row) => columns.map((own) => own[row]));

describe.each([
  ['boosted values', () => boosted(train.values, { name: 'squared' })],
  ['boosted classes', () => boosted(train.classes, { name: 'softmax', classes: 3 })],
  ['trees with no split', () => boosted(train.values, { name: 'squared' }, { minLeafRows: 1000 })],
  ['a forest of values', () => forest(train.values, 0, false)],
  ['a forest of classes', () => forest(train.classes, 3, false)],
  ['random cuts', () => forest(train.classes, 3, true)],
])('%s', (_, make) => {
  const ensemble = make();
  const { features } = mixedRows(2, 500);
  const scores = ensembleScorer(ensemble)(features);

  test('scores are those of a plain walk over the thresholds', () => {
    const walked = rowsOf(features).flatMap((row) => expectation(ensemble, row, 31));
    expect(largestGap(scores, walked)).toBeLessThan(1e-12);
  });

  test('TreeSHAP equals the sum over all subsets of features', () => {
    const few = mixedRows(3, 4).features;
    const { base, effects } = treeExplainer(ensemble);
    const expected = rowsOf(few).flatMap((row) => shapleyValues(ensemble, row));
    expect(effects(few)).toHaveLength(expected.length);
    expect(largestGap(effects(few), expected)).toBeLessThan(1e-12);
    expect(largestGap(base, expectation(ensemble, [], 0))).toBeLessThan(1e-12);
    const last = treeExplainer(ensemble, [base.length - 1]).effects(few);
    expect(largestGap(last.slice(-5), expected.slice(-5))).toBeLessThan(1e-12);
  });

  test.each([false, true])('ONNX Runtime gives the same scores (double: %s)', async (double) => {
    const typed = (name, elemType) => ({ name, type: { tensorType: { elemType } } });
    const graph = {
      name: 'trees',
      node: [treeEnsembleNode(ensemble, { input: 'x', output: 'y', double })],
      initializer: [],
      input: [typed('x', double ? 11 : 1)],
      output: [typed('y', 1)],
    };
    const model = encodeOnnx({ irVersion: 8, opsetImport: [{ version: 17 }, TREE_OPSET], graph });
    const session = await openSession(model, { device: 'cpu', threads: 1 });
    const data = (double ? Float64Array : Float32Array).from(rowsOf(features).flat());
    const { y } = await session.run({ x: { type: double ? 'float64' : 'float32', dims: [500, 5], data } });
    await session.release();
    expect(largestGap(scores, y.data)).toBeLessThan(1e-5);
  });
});

test('cover counts the training rows, so that the base is their mean score', () => {
  const ensemble = boosted(train.values, { name: 'squared' }, { rowFraction: 1 });
  const mean = ensembleScorer(ensemble)(train.features).reduce((sum, score) => sum + score) / 400;
  expect(ensemble.trees.cover[0]).toBe(400);
  expect(treeExplainer(ensemble).base[0]).toBeCloseTo(mean, 10);
});

test('trees of format 1 predict, and say why they have no exact effects', () => {
  const bits = (value) => new Int32Array(Float32Array.of(value).buffer)[0];
  const masks = new Int32Array(24).fill(-1, 8, 16);
  // Missing values and the bins above 1 go right; then category 1 does.
  masks[8] = ~0b10;
  masks[16] = 0b100;
  const stored = {
    binning: {
      edges: Float32Array.of(0.5, 1.5),
      edgeStarts: Int32Array.of(0, 2, 2),
      binCounts: Int32Array.of(4, 4),
      categorical: Uint8Array.of(0, 1),
    },
    roots: Int32Array.of(0),
    nodes: Int32Array.of(1 << 16, 8, 0, bits(1), (1 << 16) | 1, 16, 0, bits(2), 0, bits(3)),
    masks,
  };
  const trees = upgradeTrees(stored);
  expect(resumedTrees(stored, () => structuredClone(trees.binning))).toEqual(trees);
  expect(resumedTrees(stored, () => ({ ...trees.binning, edges: Float64Array.of(0.5, 2) }))).toBeUndefined();
  const ensemble = { trees, base: [0], scale: 1 };
  const rows = matrixOf([
    [0.5, 0.6, 9, Number.NaN],
    [1, 0, 1, 2],
  ]);
  expect([...ensembleScorer(ensemble)(rows)]).toEqual([1, 2, 3, 2]);
  expect(() => treeExplainer(ensemble)).toThrow(/fitserve 0\.1.*train the model again/);
  expect(() => upgradeTrees({ ...trees, format: 3 })).toThrow(/format 3/);
});

import { ELEMENT_TYPES, type OnnxAttribute, type OnnxNode } from '../engine/onnx/model.js';
import { type TreeEnsemble, visitLeaf } from './ensemble.js';
import { type NodeSplit, nodeRange, splitReader } from './tree-set.js';

/** A graph with a `treeEnsembleNode` imports this. Version 3 is the last that older runtimes read too. */
export const TREE_OPSET = { domain: 'ai.onnx.ml', version: 3 };

/** ONNX's numbers for the types of attributes. */
const ATTRIBUTE = { int: 2, tensor: 4, floats: 6, ints: 7, strings: 8 };
const MODES = Object.fromEntries(
  ['LEAF', 'BRANCH_LEQ', 'BRANCH_LT', 'BRANCH_EQ'].map((mode) => [mode, Buffer.from(mode)]),
);

type Comparison = [mode: string, value: number, missingPasses: boolean];

/** A split as comparisons in turn: a row that passes any goes one way, and the rest the other. */
function comparisonsOf(split: NodeSplit): { comparisons: Comparison[]; passingRight: boolean } {
  if ('threshold' in split) {
    const mode = split.threshold === -Infinity ? 'BRANCH_LT' : 'BRANCH_LEQ';
    return { comparisons: [[mode, split.threshold, !split.missingRight]], passingRight: false };
  }
  // The side without the last category is listed, since later codes follow the last.
  const passingRight = !split.goesRight.at(-1);
  const comparisons = split.goesRight.flatMap((right, code): Comparison[] =>
    right === passingRight ? [['BRANCH_EQ', code, false]] : [],
  );
  // ONNX Runtime merges a run of equalities and keeps one rule for missing values, so those get a node of their own.
  const missingPasses = split.missingRight === passingRight;
  if (missingPasses || comparisons.length === 0) comparisons.unshift(['BRANCH_LT', -Infinity, missingPasses]);
  return { comparisons, passingRight };
}

function numbers(name: string, values: number[], double: boolean): OnnxAttribute {
  if (!double) return { name, type: ATTRIBUTE.floats, floats: values };
  const rawData = new Uint8Array(Float64Array.from(values).buffer);
  const t = { dims: [values.length], dataType: ELEMENT_TYPES.float64, rawData };
  return { name: `${name}_as_tensor`, type: ATTRIBUTE.tensor, t };
}

/**
 * The node that turns features [rows, features] into float32 scores [rows, outputs]. NaN is missing, and a category
 * is its code. The features are float32, or with `double` float64, which the thresholds of imported trees may need.
 */
export function treeEnsembleNode(
  ensemble: TreeEnsemble,
  { input, output, double = false }: { input: string; output: string; double?: boolean },
): OnnxNode {
  const { trees, base, scale } = ensemble;
  const splitAt = splitReader(trees);
  const list = (): number[] => [];
  const nodes = {
    treeids: list(),
    nodeids: list(),
    featureids: list(),
    truenodeids: list(),
    falsenodeids: list(),
    missing_value_tracks_true: list(),
  };
  const targets = { treeids: list(), nodeids: list(), ids: list() };
  const [thresholds, weights] = [list(), list()];
  const modes: Uint8Array[] = [];
  const add = (tree: number, id: number, feature: number, comparison: Comparison, pass: number, fail: number): void => {
    nodes.treeids.push(tree);
    nodes.nodeids.push(id);
    nodes.featureids.push(feature);
    nodes.truenodeids.push(pass);
    nodes.falsenodeids.push(fail);
    modes.push(MODES[comparison[0]]);
    thresholds.push(comparison[1]);
    nodes.missing_value_tracks_true.push(Number(comparison[2]));
  };
  for (let tree = 0; tree < trees.roots.length; tree++) {
    const [root, end] = nodeRange(trees, tree);
    const splits = Array.from({ length: end - root }, (_, i) => splitAt(root + i));
    const chains = splits.map((split) => split && comparisonsOf(split));
    const ids = [0];
    for (const [i, chain] of chains.entries()) ids.push(ids[i] + (chain?.comparisons.length ?? 1));
    for (const [i, split] of splits.entries()) {
      const chain = chains[i];
      if (split && chain) {
        const pass = ids[split.left - root + Number(chain.passingRight)];
        const fail = ids[split.left - root + Number(!chain.passingRight)];
        for (const [step, comparison] of chain.comparisons.entries()) {
          const id = ids[i] + step;
          add(tree, id, split.feature, comparison, pass, id + 1 < ids[i + 1] ? id + 1 : fail);
        }
        continue;
      }
      add(tree, ids[i], 0, ['LEAF', 0, false], 0, 0);
      visitLeaf(ensemble, tree, root + i, (target, value) => {
        targets.treeids.push(tree);
        targets.nodeids.push(ids[i]);
        targets.ids.push(target);
        weights.push(scale * value);
      });
    }
  }
  const integers = (prefix: string, lists: Record<string, number[]>): OnnxAttribute[] =>
    Object.entries(lists).map(([name, ints]) => ({ name: `${prefix}_${name}`, type: ATTRIBUTE.ints, ints }));
  return {
    opType: 'TreeEnsembleRegressor',
    domain: TREE_OPSET.domain,
    input: [input],
    output: [output],
    attribute: [
      { name: 'n_targets', type: ATTRIBUTE.int, i: base.length },
      { name: 'nodes_modes', type: ATTRIBUTE.strings, strings: modes },
      ...integers('nodes', nodes),
      ...integers('target', targets),
      numbers('nodes_values', thresholds, double),
      numbers('target_weights', weights, double),
      numbers('base_values', base, double),
    ],
  };
}

// Builds the tree form from the nodes of another library's trees, and checks them on the way.
import { FitserveError } from '../../support/errors.js';
import { type Binning, binOf } from '../../trees/binning.js';
import { TreeSetBuilder } from '../../trees/tree-builder.js';
import { MOST_FEATURES, MOST_LEAVES, type TreeSet } from '../../trees/tree-set.js';

/** Explanations walk a tree by recursion. */
const DEEPEST_TREE = 1_000;

export type ForeignSplit = { feature: number; children: [number, number]; missingRight: boolean } & (
  | { /** Values above it go right. */ threshold: number }
  | { codes: number[]; codesRight: boolean }
);

/** A leaf has pairs of an output and what it adds. The cover is NaN when the file has none. */
export type ForeignNode = { cover: number } & (ForeignSplit | { leaf: [output: number, value: number][] });

/** Gives a node by its number. The root is 0. */
export type ForeignTree = (node: number) => ForeignNode;

export function damaged(cause: string): FitserveError {
  return new FitserveError('corrupt-data', `the model file is damaged: ${cause}; save it again`);
}

export function cannotReproduce(what: string, remedy: string): FitserveError {
  return new FitserveError('unsupported', `the file holds ${what}, which fitserve cannot reproduce; ${remedy}`);
}

export const isIndex = (value: number, count: number): boolean =>
  Number.isInteger(value) && value >= 0 && value < count;

export function checkFeatureCount(count: number): number {
  if (isIndex(count - 1, MOST_FEATURES)) return count;
  if (!(count > MOST_FEATURES)) throw damaged('it gives no count of features');
  throw new FitserveError('limit-exceeded', `trees take up to ${MOST_FEATURES} features, and the model has ${count}`);
}

/** Breadth first, so that the children of the branches follow in pairs, as the builder numbers them. */
function listNodes(nodeAt: ForeignTree, tree: number, size: { features: number; outputs: number }): ForeignNode[] {
  const queue = [{ node: nodeAt(0), depth: 0 }];
  const seen = new Set([0]);
  for (const { node, depth } of queue) {
    if ('leaf' in node) {
      if (node.leaf.every(([output, value]) => isIndex(output, size.outputs) && Number.isFinite(value))) continue;
      throw damaged(`tree ${tree} has a leaf with no value`);
    }
    const hasTest =
      'codes' in node
        ? node.codes.every((code) => isIndex(code, 2 ** 31))
        : typeof node.threshold === 'number' && !Number.isNaN(node.threshold);
    if (!hasTest || !isIndex(node.feature, size.features))
      throw damaged(`tree ${tree} has a split that cannot be read`);
    if (queue.length >= 2 * MOST_LEAVES - 1 || depth >= DEEPEST_TREE) {
      const limits = `${MOST_LEAVES} leaves and ${DEEPEST_TREE} levels`;
      throw new FitserveError('limit-exceeded', `a tree may have up to ${limits}, and tree ${tree} has more`);
    }
    for (const child of node.children) {
      if (!Number.isInteger(child) || seen.has(child)) throw damaged(`the nodes of tree ${tree} do not form a tree`);
      seen.add(child);
      queue.push({ node: nodeAt(child), depth: depth + 1 });
    }
  }
  return queue.map(({ node }) => node);
}

/** Each feature's thresholds, or the codes that its splits name. */
function collectTests(trees: ForeignNode[][], featureCount: number): { binning: Binning; codes: number[][] } {
  const sets = (): Set<number>[] => Array.from({ length: featureCount }, () => new Set());
  const [thresholds, codes] = [sets(), sets()];
  const categorical = new Uint8Array(featureCount);
  for (const node of trees.flat()) {
    if ('leaf' in node) continue;
    if ('codes' in node) {
      categorical[node.feature] = 1;
      for (const code of node.codes) codes[node.feature].add(code);
    } else thresholds[node.feature].add(node.threshold);
  }
  const mixed = thresholds.findIndex((own, feature) => own.size > 0 && categorical[feature]);
  if (mixed >= 0)
    throw cannotReproduce(`splits of feature ${mixed} as both a number and a category`, 'train it with one type');
  const edges = thresholds.map((own) => [...Float64Array.from(own).sort()]);
  const edgeStarts = new Int32Array(featureCount + 1);
  for (const [feature, own] of edges.entries()) edgeStarts[feature + 1] = edgeStarts[feature] + own.length;
  const binCounts = Int32Array.from(edges, (own, feature) => 2 + own.length + codes[feature].size);
  return {
    binning: { edges: Float64Array.from(edges.flat()), edgeStarts, binCounts, categorical },
    codes: codes.map((own) => [...own].sort((a, b) => a - b)),
  };
}

/** `codes` are as in `ImportedFeature`, for each feature. */
export function convertTrees(
  foreign: ForeignTree[],
  size: { features: number; outputs: number },
): { trees: TreeSet; leaves: Float64Array; codes: (number[] | undefined)[] } {
  if (foreign.length === 0) throw damaged('it has no trees');
  const listed = foreign.map((nodeAt, tree) => listNodes(nodeAt, tree, size));
  const { binning, codes } = collectTests(listed, size.features);
  const builder = new TreeSetBuilder(binning);
  const testOf = (split: ForeignSplit): number => {
    const { feature, missingRight } = split;
    if ('threshold' in split) return builder.thresholdTest(binOf(binning, feature, split.threshold), missingRight);
    const named = new Set(split.codes);
    const sides = [...codes[feature], -1].map((code) => Number(named.has(code) === split.codesRight));
    return builder.subsetTest(feature, [Number(missingRight), ...sides]);
  };
  const leaves: number[] = [];
  for (const nodes of listed) {
    const root = builder.addTree();
    for (const [i, node] of nodes.entries()) {
      if ('leaf' in node) {
        builder.setPayload(root + i, leaves.push(node.leaf.length) - 1, node.cover);
        for (const pair of node.leaf) leaves.push(...pair);
      } else builder.branch(root + i, node.feature, testOf(node), node.cover);
    }
  }
  const trees = builder.build();
  return {
    trees: trees.cover?.every((cover) => cover >= 0) ? trees : { ...trees, cover: undefined },
    leaves: Float64Array.from(leaves),
    codes: codes.map((own, feature) => (binning.categorical[feature] ? own : undefined)),
  };
}

// ONNX's tree node gives float32, whose rounding would move a stacked member's features across its thresholds. So each
// leaf is written as a coarse part, whose sums float32 holds exactly, and a small remainder.
import type { GraphBuilder, Value } from '../../../engine/onnx/builder.js';
import { type TreeEnsemble, visitLeaf } from '../../../trees/ensemble.js';
import { TREE_OPSET, treeEnsembleNode } from '../../../trees/onnx.js';
import { nodeRange } from '../../../trees/tree-set.js';

/** Trees are written in runs of about this many nodes, which bounds the memory that a forest takes. */
const NODES_OF_RUN = 100_000;
/** One fewer than float32 has, since each leaf may be rounded up. */
const COARSE_BITS = 23;

/** The trees from `first` up to `end`, with the coarse outputs first and their remainders after them. */
function splitLeaves(ensemble: TreeEnsemble, first: number, end: number): TreeEnsemble {
  const { trees, base, scale } = ensemble;
  const start = trees.roots[first];
  const nodes = trees.nodes.slice(2 * start, 2 * nodeRange(trees, end - 1)[1]);
  const forLeaves = (tree: number, visit: (node: number) => void): void => {
    const [root, last] = nodeRange(trees, tree);
    for (let node = root; node < last; node++) if (trees.nodes[2 * node] === 0) visit(node);
  };
  let bound = 0;
  for (let tree = first; tree < end; tree++) {
    let largest = 0;
    forLeaves(tree, (node) =>
      visitLeaf(ensemble, tree, node, (_, value) => {
        largest = Math.max(largest, Math.abs(scale * value));
      }),
    );
    bound += largest;
  }
  const unit = 2 ** (Math.ceil(Math.log2(bound || 1)) - COARSE_BITS);
  const leaves: number[] = [];
  for (let tree = first; tree < end; tree++) {
    forLeaves(tree, (node) => {
      const at = leaves.push(0) - 1;
      nodes[2 * (node - start) + 1] = at;
      visitLeaf(ensemble, tree, node, (output, value) => {
        const coarse = unit * Math.round((scale * value) / unit);
        leaves.push(output, coarse, base.length + output, scale * value - coarse);
        leaves[at] += 2;
      });
    });
  }
  return {
    trees: { ...trees, nodes, roots: trees.roots.slice(first, end).map((root) => root - start) },
    base: new Array(2 * base.length).fill(0),
    scale: 1,
    leaves: Float64Array.from(leaves),
  };
}

/** The scores [rows, outputs]. */
export function treesFragment(graph: GraphBuilder, ensemble: TreeEnsemble, features: Value): Value {
  const { roots } = ensemble.trees;
  if (roots.length === 0) {
    const rows = graph.op('Shape', [features], { end: 1 });
    return graph.op('Expand', [
      graph.numbers(ensemble.base),
      graph.op('Concat', [rows, graph.integers([1])], { axis: 0 }),
    ]);
  }
  let scores = graph.numbers(ensemble.base);
  for (let first = 0, end = 0; first < roots.length; first = end) {
    while (end < roots.length && roots[end] - roots[first] < NODES_OF_RUN) end++;
    const output = graph.freshName();
    const node = treeEnsembleNode(splitLeaves(ensemble, first, end), { input: features, output, double: true });
    graph.add({ node: [node] }, [TREE_OPSET]);
    const [coarse, remainder] = graph.ops('Split', [graph.cast(output, 'float64')], { axis: 1 }, 2);
    scores = graph.op('Add', [scores, graph.op('Add', [coarse, remainder])]);
  }
  return scores;
}

// Exact path-dependent TreeSHAP (Lundberg et al., 2020), in time linear in depth as in Linear TreeSHAP (Yu et al., 2022).
// Let z be the share of the cover that follows a leaf's tests of one feature, and o be 1 if the row does, else 0. The
// leaf gives that feature value × ∫₀¹ (o − z) ∏ (z′(1 − t) + o′t) dt, over the path's other features. The integrand is
// a polynomial, so Gauss-Legendre quadrature is exact, and one walk of a tree sums it over all leaves.
import { FitserveError } from '../support/errors.js';
import { type TreeEnsemble, visitLeaf } from './ensemble.js';
import { gaussLegendre, type Quadrature } from './quadrature.js';
import { LeafFinder, type TreeRows } from './traverse.js';
import { nodeRange } from './tree-set.js';

export interface TreeExplainer {
  /** For each explained output, the mean score of the training rows. With a row's effects it adds up to its score. */
  base: number[];
  /** Row after row, then output after output, an effect for each feature. */
  effects(rows: TreeRows): Float64Array;
}

/** One tree's part in one output. */
interface Term {
  root: number;
  slot: number;
  /** By node, from the root. */
  values: Float64Array;
  rule: Quadrature;
}

/** Each node's share of its parent's cover. */
function sharesOf(nodes: Int32Array, cover: Float32Array): Float64Array {
  const shares = new Float64Array(cover.length);
  for (let node = 0; node < cover.length; node++) {
    if (nodes[2 * node] === 0) continue;
    const left = node + (nodes[2 * node] >>> 16);
    shares[left] = cover[left] + cover[left + 1] > 0 ? cover[left] / (cover[left] + cover[left + 1]) : 0.5;
    shares[left + 1] = 1 - shares[left];
  }
  return shares;
}

/** The most splits, and the most distinct features, on a path from `node`. */
function measurePaths(nodes: Int32Array, node: number, uses: Int32Array): [depth: number, features: number] {
  const word = nodes[2 * node];
  if (word === 0) return [0, 0];
  const isNew = Number(uses[word & 0xffff]++ === 0);
  const left = measurePaths(nodes, node + (word >>> 16), uses);
  const right = measurePaths(nodes, node + (word >>> 16) + 1, uses);
  uses[word & 0xffff]--;
  return [1 + Math.max(left[0], right[0]), isNew + Math.max(left[1], right[1])];
}

class Walk {
  effects: Float64Array = new Float64Array(0);
  first = 0;
  /** By feature: z while the row has followed all its tests on the path, and -1 once it has not. */
  private readonly followed: Float64Array;
  /** By depth, at each point of the rule: the product over the path, and its sum over the leaves below, by value. */
  private readonly products: Float64Array;
  private readonly sums: Float64Array;

  constructor(
    private readonly nodes: Int32Array,
    private readonly shares: Float64Array,
    private readonly finder: LeafFinder,
    size: { features: number; depth: number },
  ) {
    this.followed = new Float64Array(size.features).fill(1);
    this.products = new Float64Array((size.depth + 2) * (size.depth + 1));
    this.sums = new Float64Array(this.products.length);
  }

  run(term: Term): void {
    this.products.set(term.rule.weights);
    this.visit(term, term.root, 0);
  }

  private visit(term: Term, node: number, at: number): void {
    const { products, sums, followed } = this;
    const { points } = term.rule;
    const count = points.length;
    const word = this.nodes[2 * node];
    if (word === 0) {
      const value = term.values[node - term.root];
      for (let q = 0; q < count; q++) sums[at + q] = value * products[at + q];
      return;
    }
    const feature = word & 0xffff;
    const taken = this.finder.childOf(node);
    const other = 2 * (node + (word >>> 16)) + 1 - taken;
    const share = this.shares[taken];
    const z = followed[feature];
    const below = at + count;
    if (z < 0) {
      for (let q = 0; q < count; q++) products[below + q] = products[at + q] * share;
      this.visit(term, taken, below);
      for (let q = 0; q < count; q++) {
        sums[at + q] = sums[below + q];
        products[below + q] = products[at + q] * (1 - share);
      }
      this.visit(term, other, below);
      for (let q = 0; q < count; q++) sums[at + q] += sums[below + q];
      return;
    }
    // This test replaces the feature's factor, and the effect that its last test gave the leaves below.
    const next = z * share;
    for (let q = 0; q < count; q++) {
      products[at + q] /= z + (1 - z) * points[q];
      products[below + q] = products[at + q] * (next + (1 - next) * points[q]);
    }
    followed[feature] = next;
    this.visit(term, taken, below);
    let effect = 0;
    for (let q = 0; q < count; q++) {
      sums[at + q] = sums[below + q];
      effect += (sums[below + q] * (1 - next)) / (next + (1 - next) * points[q]);
      products[below + q] = products[at + q] * (z - next) * (1 - points[q]);
    }
    followed[feature] = -1;
    this.visit(term, other, below);
    for (let q = 0; q < count; q++) {
      sums[at + q] += sums[below + q];
      effect -= sums[below + q] / (1 - points[q]) + (sums[at + q] * (1 - z)) / (z + (1 - z) * points[q]);
    }
    followed[feature] = z;
    this.effects[this.first + feature] += effect;
  }
}

/** Shapley values of the scores of some outputs, or of all. */
export function treeExplainer(ensemble: TreeEnsemble, outputs = [...ensemble.base.keys()]): TreeExplainer {
  const { trees, scale } = ensemble;
  const { nodes, cover } = trees;
  if (!cover) {
    const cause = 'these trees do not record how many rows reach each node, as those of fitserve 0.1 do not';
    throw new FitserveError('failed-precondition', `${cause}; train the model again for exact effects`);
  }
  const features = trees.binning.binCounts.length;
  const shares = sharesOf(nodes, cover);
  const slots = new Map(outputs.map((output, slot) => [output, slot]));
  const base = outputs.map((output) => ensemble.base[output]);
  const uses = new Int32Array(features);
  const terms: Term[] = [];
  let depth = 0;
  for (let tree = 0; tree < trees.roots.length; tree++) {
    const [root, end] = nodeRange(trees, tree);
    const [ownDepth, distinct] = measurePaths(nodes, root, uses);
    depth = Math.max(depth, ownDepth);
    const own = new Map<number, Float64Array>();
    const reach = new Float64Array(end - root).fill(1);
    for (let node = root; node < end; node++) {
      const left = node + (nodes[2 * node] >>> 16);
      if (left > node) for (const child of [left, left + 1]) reach[child - root] = reach[node - root] * shares[child];
      else {
        visitLeaf(ensemble, tree, node, (output, value) => {
          const slot = slots.get(output);
          if (slot === undefined) return;
          const values = own.get(slot) ?? new Float64Array(end - root);
          own.set(slot, values);
          values[node - root] = scale * value;
          base[slot] += reach[node - root] * scale * value;
        });
      }
    }
    const rule = gaussLegendre(Math.ceil(distinct / 2));
    for (const [slot, values] of own) terms.push({ root, slot, values, rule });
  }
  const finder = new LeafFinder(trees);
  const walk = new Walk(nodes, shares, finder, { features, depth });
  return {
    base,
    effects(rows) {
      const effects = new Float64Array(rows.rowCount * outputs.length * features);
      walk.effects = effects;
      for (let row = 0; row < rows.rowCount; row++) {
        finder.readRow(rows, row);
        for (const term of terms) {
          walk.first = (row * outputs.length + term.slot) * features;
          walk.run(term);
        }
      }
      return effects;
    },
  };
}

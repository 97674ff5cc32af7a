import type { FeatureMatrix } from '../data/feature-matrix.js';
import { applyLink, type Link, predictionWidth } from '../training/losses.js';
import { ensembleScorer, type TreeEnsemble } from './ensemble.js';
import { TreeSetBuilder } from './tree-builder.js';
import type { TreeSet } from './tree-set.js';
import { upgradeTrees } from './upgrade.js';

/** Each round has a tree for each output, in order; or with `leaves`, one tree for all. */
export interface BoostedTrees {
  link: Link;
  trees: TreeSet;
  /** As in `TreeEnsemble`. */
  leaves?: Float32Array;
}

export function offsetAt(offsets: Float64Array, rowCount: number, row: number, output: number): number {
  const width = offsets.length / rowCount;
  return offsets[row * width + (output % width)];
}

export function treesPerRound({ link, leaves }: { link: Link; leaves?: unknown }): number {
  return leaves ? 1 : link.base.length;
}

/** The part of `leaves` that the trees use. Later trees' leaves come later. */
export function usedLeaves({ nodes }: TreeSet, leaves: ArrayLike<number>): Float32Array {
  let end = 0;
  for (let at = 0; at < nodes.length; at += 2) {
    if (nodes[at] === 0) end = Math.max(end, nodes[at + 1] + 1 + 2 * leaves[nodes[at + 1]]);
  }
  return new Float32Array(end).map((_, at) => leaves[at]);
}

export function firstRounds<Model extends BoostedTrees>(model: Model, rounds: number): Model {
  const all = upgradeTrees(model.trees);
  const trees = new TreeSetBuilder(all.binning, all).build(rounds * treesPerRound(model));
  return { ...model, trees, leaves: model.leaves && usedLeaves(trees, model.leaves) };
}

/** Its scores, with any offsets, are what `applyLink` takes. */
export function boostedEnsemble({ link, trees, leaves }: BoostedTrees): TreeEnsemble {
  return { trees: upgradeTrees(trees), base: link.base, scale: 1, leaves };
}

type BoostedPredictor = (features: FeatureMatrix, offsets?: Float64Array) => Float64Array;

/** Predictions come row after row. Trees that learned with offsets need them here too. */
export function boostedPredictor(model: BoostedTrees): BoostedPredictor {
  const { link } = model;
  const score = ensembleScorer(boostedEnsemble(model));
  const width = predictionWidth(link);
  const own = new Float64Array(link.base.length);
  return (features, offsets) => {
    const { rowCount } = features;
    const scores = score(features);
    const predictions = new Float64Array(rowCount * width);
    for (let row = 0; row < rowCount; row++) {
      for (let output = 0; output < own.length; output++) {
        own[output] = scores[row * own.length + output] + (offsets ? offsetAt(offsets, rowCount, row, output) : 0);
      }
      applyLink(link, own, predictions, row * width);
    }
    return predictions;
  };
}

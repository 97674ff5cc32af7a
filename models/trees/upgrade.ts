import { isDeepStrictEqual } from 'node:util';
import { FitserveError } from '../support/errors.js';
import type { Binning } from './binning.js';
import { TreeSetBuilder } from './tree-builder.js';
import { bitAt, TREE_FORMAT, type TreeSet } from './tree-set.js';

/** Format 1, which had no number: a branch's second word is the start of a mask with a bit for each of 256 bins. */
interface MaskedTrees extends Pick<TreeSet, 'roots' | 'nodes'> {
  format?: undefined;
  binning: Omit<Binning, 'edges'> & { edges: Float32Array };
  masks: Int32Array;
}

function fromMasks(old: MaskedTrees): TreeSet {
  const binning = { ...old.binning, edges: Float64Array.from(old.binning.edges) };
  const builder = new TreeSetBuilder(binning);
  const nodes = old.nodes.slice();
  const thresholds = new Map<number, number>();
  const sidesAt = (mask: number): Uint8Array => new Uint8Array(256).map((_, bin) => bitAt(old.masks, 32 * mask + bin));
  for (let at = 0; at < nodes.length; at += 2) {
    if (nodes[at] === 0) continue;
    const feature = nodes[at] & 0xffff;
    const mask = nodes[at + 1];
    if (binning.categorical[feature]) {
      nodes[at + 1] = builder.subsetTest(feature, sidesAt(mask));
      continue;
    }
    if (!thresholds.has(mask)) {
      const sides = sidesAt(mask);
      const firstRight = sides.indexOf(1, 1);
      thresholds.set(mask, builder.thresholdTest(firstRight < 0 ? 255 : firstRight - 1, sides[0] === 1));
    }
    nodes[at + 1] = thresholds.get(mask) as number;
  }
  return { format: TREE_FORMAT, binning, roots: old.roots, nodes, sides: builder.allSides() };
}

/** Stored trees of any format, in the present one. */
export function upgradeTrees(stored: TreeSet | MaskedTrees): TreeSet {
  const { format } = stored;
  if (format === TREE_FORMAT) return stored;
  if (format === undefined) return fromMasks(stored);
  const message = `these trees have format ${format}, and this release reads up to ${TREE_FORMAT}`;
  throw new FitserveError('failed-precondition', message);
}

/**
 * A checkpoint's trees, if training can carry on from them. The release that wrote an older format may have made other
 * features of the same table, which shows in the bins that `fitBinning` finds now.
 */
export function resumedTrees(stored: TreeSet | undefined, fitBinning: () => Binning): TreeSet | undefined {
  const trees = stored && upgradeTrees(stored);
  return trees === stored || isDeepStrictEqual(trees?.binning, fitBinning()) ? trees : undefined;
}

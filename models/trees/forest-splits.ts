import type { Random } from '../support/random.js';
import type { Binning } from './binning.js';
import { insertSorted } from './splits.js';
import type { TreeSetBuilder } from './tree-builder.js';

/**
 * A row adds its weight times its value to one of `width` sums: 1 to its class's, or its label to the only one. Gini
 * impurity and squared error are then the same formula.
 */
export interface ForestData {
  binning: Binning;
  bins: Uint8Array[];
  rows: Int32Array;
  width: number;
  slots: Int32Array;
  values: Float64Array;
  weights: Float64Array;
}

/** Splits the nodes of deep trees. Most are tiny, so it touches only the bins that a node's rows fall in. */
export class ForestSplitter {
  /** The sums and the weight of the node last entered. */
  readonly totals: Float64Array;
  weight = 0.5;
  /** The feature of the split last found. */
  feature = -1;
  private start = 0;
  private end = 0;
  private gain = 0.5;
  private threshold = 0;
  private missingRight = false;
  private readonly sides = new Uint8Array(256);
  private readonly left: Float64Array;
  private readonly binSums: Float64Array;
  private readonly binWeights = new Float64Array(256);
  private readonly binRows = new Int32Array(256);
  private readonly occupied = new Int32Array(8);
  private readonly order = new Int32Array(257);
  private readonly keys = new Float64Array(256);
  private readonly spare: Int32Array;

  constructor(
    private readonly data: ForestData,
    private readonly settings: { featuresPerSplit: number; minLeafRows: number; randomCuts: boolean },
  ) {
    this.totals = new Float64Array(data.width);
    this.left = new Float64Array(data.width);
    this.binSums = new Float64Array(256 * data.width);
    this.spare = new Int32Array(data.rows.length);
  }

  /** Moves to the node with these rows, and says whether their labels differ. */
  enter(start: number, end: number): boolean {
    const { rows, slots, values, weights } = this.data;
    const { totals } = this;
    this.start = start;
    this.end = end;
    for (let k = 0; k < totals.length; k++) totals[k] = 0;
    const first = rows[start];
    let weight = 0;
    let mixed = 0;
    for (let i = start; i < end; i++) {
      const row = rows[i];
      totals[slots[row]] += weights[row] * values[row];
      weight += weights[row];
      mixed |= (slots[row] ^ slots[first]) | Number(values[row] !== values[first]);
    }
    this.weight = weight;
    return mixed !== 0;
  }

  /** Draws features until enough of them vary in this node. Reorders `features`. */
  findSplit(features: Int32Array, random: Random): boolean {
    this.feature = -1;
    this.gain = -1;
    for (let i = 0, tried = 0; i < features.length && tried < this.settings.featuresPerSplit; i++) {
      const j = i + random.int(features.length - i);
      const feature = features[j];
      features[j] = features[i];
      features[i] = feature;
      if (this.varies(feature)) {
        tried++;
        if (this.settings.randomCuts) this.tryRandomCut(feature, random);
        else this.tryAllCuts(feature, random);
      }
    }
    return this.feature >= 0;
  }

  /** Keeps the split whose left side has the sums in `left`, if it is the best so far. */
  private offer(feature: number, leftWeight: number, leftRows: number): boolean {
    const { left, totals } = this;
    const { minLeafRows } = this.settings;
    if (leftRows < minLeafRows || this.end - this.start - leftRows < minLeafRows) return false;
    let leftSquares = 0;
    let rightSquares = 0;
    for (let k = 0; k < left.length; k++) {
      leftSquares += left[k] * left[k];
      rightSquares += (totals[k] - left[k]) * (totals[k] - left[k]);
    }
    const gain = leftSquares / leftWeight + rightSquares / (this.weight - leftWeight);
    if (!(gain > this.gain)) return false;
    this.gain = gain;
    this.feature = feature;
    return true;
  }

  private varies(feature: number): boolean {
    const { rows } = this.data;
    const bins = this.data.bins[feature];
    const first = bins[rows[this.start]];
    for (let i = this.start + 1; i < this.end; i++) if (bins[rows[i]] !== first) return true;
    return false;
  }

  /** A threshold between the node's least and greatest values. Missing values go either way, or form a side alone. */
  private tryRandomCut(feature: number, random: Random): void {
    const { rows, slots, values, weights, binning } = this.data;
    const { start, end, left } = this;
    const bins = this.data.bins[feature];
    // Categories take a random order: multiplying by an odd number shuffles the bytes.
    const shuffle = binning.categorical[feature] ? (random.bits() & 255) | 1 : 1;
    let low = 255;
    let high = 0;
    let missing = 0;
    for (let i = start; i < end; i++) {
      const place = (bins[rows[i]] * shuffle) & 255;
      const under = ((place - 1) & 255) - low;
      const over = high - place;
      low += under & (under >> 31);
      high -= over & (over >> 31);
      missing |= (place - 1) >>> 31;
    }
    const threshold = low + 1 - missing + random.int(high - low - 1 + missing);
    const alone = threshold === low;
    // Adding 255 wraps the missing values round to the top, past every threshold.
    const shift = missing && !alone && random.bits() < 0 ? 255 : 0;
    const limit = shift ? threshold : threshold + 1;
    for (let k = 0; k < left.length; k++) left[k] = 0;
    let leftWeight = 0;
    let leftRows = 0;
    for (let i = start; i < end; i++) {
      const row = rows[i];
      const goesLeft = (((bins[row] * shuffle + shift) & 255) - limit) >>> 31;
      const weight = goesLeft * weights[row];
      left[slots[row]] += weight * values[row];
      leftWeight += weight;
      leftRows += goesLeft;
    }
    if (!this.offer(feature, leftWeight, leftRows)) return;
    this.threshold = threshold;
    this.missingRight = missing ? shift > 0 : 2 * leftWeight < this.weight;
    if (!binning.categorical[feature]) return;
    for (let bin = 1; bin < binning.binCounts[feature]; bin++)
      this.sides[bin] = Number(((bin * shuffle) & 255) > threshold);
    this.sides[0] = Number(this.missingRight);
  }

  /** Sums the node's rows by bin, lists the occupied bins in `order`, and returns how many they are. */
  private fillBins(feature: number): number {
    const { rows, slots, values, weights, width } = this.data;
    const { binSums, binWeights, binRows, occupied, order } = this;
    const bins = this.data.bins[feature];
    for (let i = this.start; i < this.end; i++) {
      const row = rows[i];
      const bin = bins[row];
      occupied[bin >> 5] |= 1 << bin;
      binSums[bin * width + slots[row]] += weights[row] * values[row];
      binWeights[bin] += weights[row];
      binRows[bin]++;
    }
    let count = 0;
    for (let word = 0; word < occupied.length; word++) {
      for (let bits = occupied[word]; bits !== 0; bits &= bits - 1) {
        order[count++] = 32 * word + 31 - Math.clz32(bits & -bits);
      }
      occupied[word] = 0;
    }
    return count;
  }

  private tryAllCuts(feature: number, random: Random): void {
    const { binSums, binWeights, binRows, order, keys } = this;
    const { width, slots, rows, binning } = this.data;
    const count = this.fillBins(feature);
    if (binning.categorical[feature]) {
      // Categories are ordered by their mean, or by their share of the class of a row drawn from the node.
      const slot = slots[rows[this.start + random.int(this.end - this.start)]];
      for (let i = 0; i < count; i++) {
        const bin = order[i];
        const key = binSums[bin * width + slot] / binWeights[bin];
        insertSorted(order, keys, i, bin, key);
      }
      this.scan(feature, 0, count);
    } else {
      this.scan(feature, 0, count);
      order[count] = 0;
      if (order[0] === 0) this.scan(feature, 1, count + 1);
    }
    for (let i = 0; i < count; i++) {
      const bin = order[i];
      for (let k = 0; k < width; k++) binSums[bin * width + k] = 0;
      binWeights[bin] = 0;
      binRows[bin] = 0;
    }
  }

  /** Tries the cuts between the bins from `order[first]` up to `order[end]`. */
  private scan(feature: number, first: number, end: number): void {
    const { binSums, binWeights, binRows, order, left } = this;
    const { width, binning } = this.data;
    for (let k = 0; k < width; k++) left[k] = 0;
    let leftWeight = 0;
    let leftRows = 0;
    let found = -1;
    let largerRight = false;
    for (let i = first; i < end - 1; i++) {
      const bin = order[i];
      for (let k = 0; k < width; k++) left[k] += binSums[bin * width + k];
      leftWeight += binWeights[bin];
      leftRows += binRows[bin];
      if (this.offer(feature, leftWeight, leftRows)) {
        found = i;
        largerRight = 2 * leftWeight < this.weight;
      }
    }
    if (found < 0) return;
    // Values that the node has not seen follow the majority.
    if (binning.categorical[feature]) {
      this.sides.fill(Number(largerRight), 0, binning.binCounts[feature]);
      for (let i = first; i < end; i++) this.sides[order[i]] = Number(i > found);
      return;
    }
    const last = order[found];
    const next = order[found + 1];
    if (last === 0 || next === 0) this.threshold = last === 0 ? 0 : 255;
    else this.threshold = (last + next - 1) >> 1;
    this.missingRight = order[0] === 0 ? first > 0 : largerRight;
  }

  testIn(builder: TreeSetBuilder): number {
    if (this.data.binning.categorical[this.feature]) return builder.subsetTest(this.feature, this.sides);
    return builder.thresholdTest(this.threshold, this.missingRight);
  }

  /** Moves the rows that go left to the front of the node's run, and returns where the others start. */
  partition(): number {
    const { rows } = this.data;
    const { sides, spare, threshold, end } = this;
    const bins = this.data.bins[this.feature];
    const categorical = this.data.binning.categorical[this.feature] === 1;
    const missingSide = Number(this.missingRight);
    let middle = this.start;
    let rightCount = 0;
    for (let i = this.start; i < end; i++) {
      const row = rows[i];
      const bin = bins[row];
      let side = (threshold - bin) >>> 31;
      if (categorical) side = sides[bin];
      else if (bin === 0) side = missingSide;
      rows[middle] = row;
      spare[rightCount] = row;
      middle += 1 - side;
      rightCount += side;
    }
    for (let i = 0; i < rightCount; i++) rows[middle + i] = spare[i];
    return middle;
  }
}

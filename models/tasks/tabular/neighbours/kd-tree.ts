import { indices } from '../../../math/indices.js';
import { selectQuantile } from '../../../math/weighted.js';
import { insertSorted } from '../../../trees/splits.js';

export const LEAF_POINTS = 16;

/** Points arranged for exact search. Node 1 holds them all, and node n's halves are nodes 2n and 2n + 1. */
export interface KdTree {
  width: number;
  /** In the tree's order. */
  points: Float32Array;
  /** The row that each point came from. */
  rows: Int32Array;
  axes: Int32Array;
  cuts: Float32Array;
}

function widestAxis(points: Float32Array, width: number, rows: Int32Array): number {
  const step = Math.ceil(rows.length / 64);
  let widest = 0;
  let most = -1;
  for (let axis = 0; axis < width; axis++) {
    let sum = 0;
    let squares = 0;
    let count = 0;
    for (let i = 0; i < rows.length; i += step, count++) {
      const value = points[rows[i] * width + axis];
      sum += value;
      squares += value * value;
    }
    const spread = squares - (sum * sum) / count;
    if (spread > most) [widest, most] = [axis, spread];
  }
  return widest;
}

export function buildKdTree(points: Float32Array, width: number): KdTree {
  const rows = indices(points.length / width);
  const nodeCount = 2 ** Math.ceil(Math.log2(Math.max(2, rows.length / LEAF_POINTS)) + 1e-9);
  const axes = new Int32Array(nodeCount);
  const cuts = new Float32Array(nodeCount);
  const keys = new Float64Array(rows.length);
  const ones = new Float64Array(rows.length).fill(1);
  const divide = (node: number, own: Int32Array): void => {
    if (own.length <= LEAF_POINTS) return;
    const axis = widestAxis(points, width, own);
    const half = own.length >> 1;
    for (let i = 0; i < own.length; i++) keys[i] = points[own[i] * width + axis];
    const cut = selectQuantile(keys, ones, own.length, (half + 0.5) / own.length);
    const before = own.slice();
    let placed = 0;
    for (const row of before) if (points[row * width + axis] < cut) own[placed++] = row;
    for (const row of before) if (points[row * width + axis] === cut) own[placed++] = row;
    for (const row of before) if (points[row * width + axis] > cut) own[placed++] = row;
    axes[node] = axis;
    cuts[node] = cut;
    divide(2 * node, own.subarray(0, half));
    divide(2 * node + 1, own.subarray(half));
  };
  divide(1, rows);
  const ordered = new Float32Array(points.length);
  for (const [i, row] of rows.entries()) ordered.set(points.subarray(row * width, (row + 1) * width), i * width);
  return { width, points: ordered, rows, axes, cuts };
}

/** The nearest points found so far, nearest first. */
class Nearest {
  count = 0;
  /** Only a point that is nearer than this can still get in. */
  limit = Infinity;
  readonly rows: Int32Array;
  /** Squared. */
  readonly distances: Float64Array;

  constructor(size: number) {
    this.rows = new Int32Array(size);
    this.distances = new Float64Array(size);
  }

  clear(): void {
    this.count = 0;
    this.limit = Infinity;
  }

  add(row: number, distance: number): void {
    const { rows, distances } = this;
    if (this.count < rows.length) this.count++;
    insertSorted(rows, distances, this.count - 1, row, distance);
    if (this.count === rows.length) this.limit = distances[this.count - 1];
  }
}

export class KdSearch {
  readonly nearest: Nearest;
  private readonly query: Float64Array;
  /** How far the query lies outside the current cell, along each axis. */
  private readonly gaps: Float64Array;
  private skipped = -1;

  constructor(
    private readonly tree: KdTree,
    count: number,
  ) {
    this.nearest = new Nearest(count);
    this.query = new Float64Array(tree.width);
    this.gaps = new Float64Array(tree.width);
  }

  /** Finds the neighbours of one row of `points`, other than the tree's own row `skipped`. */
  find(points: Float32Array, row: number, skipped = -1): Nearest {
    const { query } = this;
    for (let axis = 0; axis < query.length; axis++) query[axis] = points[row * query.length + axis];
    this.skipped = skipped;
    this.nearest.clear();
    this.visit(1, 0, this.tree.rows.length, 0);
    return this.nearest;
  }

  private visit(node: number, start: number, end: number, bound: number): void {
    if (end - start <= LEAF_POINTS) {
      this.scan(start, end);
      return;
    }
    const middle = start + ((end - start) >> 1);
    const axis = this.tree.axes[node];
    const gap = this.query[axis] - this.tree.cuts[node];
    if (gap < 0) this.visit(2 * node, start, middle, bound);
    else this.visit(2 * node + 1, middle, end, bound);
    const before = this.gaps[axis];
    const farBound = bound + gap * gap - before * before;
    if (farBound >= this.nearest.limit) return;
    this.gaps[axis] = gap;
    if (gap < 0) this.visit(2 * node + 1, middle, end, farBound);
    else this.visit(2 * node, start, middle, farBound);
    this.gaps[axis] = before;
  }

  private scan(start: number, end: number): void {
    const { query, nearest } = this;
    const { points, rows, width } = this.tree;
    for (let i = start, at = start * width; i < end; i++) {
      let distance = 0;
      for (let axis = 0; axis < width; axis++, at++) {
        const difference = points[at] - query[axis];
        distance += difference * difference;
      }
      if (distance < nearest.limit && rows[i] !== this.skipped) nearest.add(rows[i], distance);
    }
  }
}

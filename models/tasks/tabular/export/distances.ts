// What rests on distances to stored rows. The graph measures to all of them, one row of the input at a time.
import type { GraphBuilder, Value } from '../../../engine/onnx/builder.js';
import { NEIGHBOURHOODS, type NeighbourFeatures, SOFTENING } from '../derived/neighbour-features.js';
import type { Goal } from '../goal.js';
import { type KernelState, LEAST_PROBABILITY } from '../kernel/kernel-ridge.js';
import { NEAREST_SQUARED, type NeighboursState } from '../knn.js';
import { type KdTree, LEAF_POINTS } from '../neighbours/kd-tree.js';
import { asColumn, least, matrixOfColumns, sharesOfRow, single, sumOver, takeColumns } from './operations.js';
import { denseFragment } from './scaling.js';

/** Gives a step from a query [width] to its squared distances [points]. */
function distancesTo(graph: GraphBuilder, points: Float32Array, width: number): (query: Value) => Value {
  const byAxis = graph.op('Transpose', [graph.numbers(points, [points.length / width, width])]);
  return (query) => {
    const gaps = graph.op('Sub', [byAxis, asColumn(graph, query)]);
    return sumOver(graph, graph.op('Mul', [gaps, gaps]), 0);
  };
}

/** The k-d tree with every leaf at one depth: a leaf that comes early goes on to the left. */
function evenTree({ rows, axes, cuts }: KdTree): { depth: number; axes: number[]; cuts: number[]; leaves: number[][] } {
  const even = { depth: 0, axes: [0], cuts: [0], leaves: [[0, rows.length]] };
  for (; even.leaves.some(([start, end]) => end - start > LEAF_POINTS); even.depth++) {
    even.leaves = even.leaves.flatMap(([start, end]) => {
      const [node, divides] = [even.axes.length, end - start > LEAF_POINTS];
      even.axes.push(divides ? axes[node] : 0);
      even.cuts.push(divides ? cuts[node] : Infinity);
      const middle = divides ? start + ((end - start) >> 1) : end;
      return [
        [start, middle],
        [middle, end],
      ];
    });
  }
  return even;
}

/**
 * Gives a step from a query to its nearest rows and their squared distances. `KdSearch` keeps the first that it meets
 * of rows at one distance, so the points are put in the order of its visit, nearer half first.
 */
function nearestIn(
  graph: GraphBuilder,
  tree: KdTree,
  wanted: number,
): (query: Value) => [distances: Value, rows: Value] {
  const { depth, leaves, ...even } = evenTree(tree);
  const count = tree.rows.length;
  const size = leaves.reduce((most, [start, end]) => Math.max(most, end - start), 0);
  // A leaf is filled up with a point past the last, which is infinitely far.
  const places = leaves.flatMap(([start, end]) =>
    Array.from({ length: size }, (_, i) => (start + i < end ? start + i : count)),
  );
  const measure = distancesTo(graph, tree.points, tree.width);
  const [axes, cuts] = depth > 0 ? [graph.integers(even.axes), graph.numbers(even.cuts)] : ['', ''];
  const flat = (value: Value): Value => graph.op('Reshape', [value, graph.integers([-1])]);
  const pick = (values: Value, at: Value): Value => graph.op('GatherElements', [values, at]);
  return (query) => {
    let nodes = graph.integers([1]);
    for (let level = 0; level < depth; level++) {
      const left = graph.op('Less', [pick(query, pick(axes, nodes)), pick(cuts, nodes)]);
      const sides = graph.op('Where', [asColumn(graph, left), graph.integers([0, 1]), graph.integers([1, 0])]);
      nodes = flat(graph.op('Add', [asColumn(graph, graph.op('Mul', [nodes, 2n])), sides]));
    }
    const visited = graph.op('Sub', [nodes, BigInt(leaves.length)]);
    const order = flat(graph.op('Gather', [graph.integers(places, [leaves.length, size]), visited]));
    const all = graph.op('Concat', [measure(query), graph.numbers([Infinity])], { axis: 0 });
    const [distances, found] = least(graph, pick(all, order), Math.min(wanted, count));
    return [distances, pick(graph.integers(tree.rows), pick(order, found))];
  };
}

/** Of the rows of `values` [votes, width]. */
function votedMean(graph: GraphBuilder, votes: Value, values: Value): Value {
  const sums = sumOver(graph, graph.op('Mul', [asColumn(graph, votes), values]), 0);
  return graph.op('Div', [sums, sumOver(graph, votes, 0)]);
}

export function neighbourFeaturesFragment(graph: GraphBuilder, state: NeighbourFeatures, features: Value): Value {
  const { scaling, tree, targets } = state;
  const nearest = nearestIn(graph, tree, Math.max(...NEIGHBOURHOODS));
  const stored = matrixOfColumns(graph, targets);
  const width = NEIGHBOURHOODS.length * (targets.length + 1);
  return graph.mapRows(denseFragment(graph, scaling, features), [tree.width, width], (query) => {
    const found = nearest(query);
    const parts = NEIGHBOURHOODS.flatMap((size) => {
      const [distances, rows] = found.map((all) =>
        graph.op('Slice', [all, graph.integers([0]), graph.integers([size])]),
      );
      const radius = graph.op('Gather', [distances, graph.integers([-1])]);
      const softened = graph.op('Add', [distances, graph.op('Mul', [radius, SOFTENING.ofRadius])]);
      const votes = graph.op('Div', [1, graph.op('Add', [softened, SOFTENING.least])]);
      return [radius, votedMean(graph, votes, graph.op('Gather', [stored, rows]))];
    });
    return graph.op('Concat', parts, { axis: 0 });
  });
}

export function knnFragment(graph: GraphBuilder, state: NeighboursState, features: Value, { classes }: Goal): Value {
  const { scaling, tree, labels, weights, neighbours, power } = state;
  const nearest = nearestIn(graph, tree, neighbours);
  return graph.mapRows(denseFragment(graph, scaling, features), [tree.width, classes.length || 1], (query) => {
    const [distances, rows] = nearest(query);
    const closeness = graph.op('Pow', [graph.op('Add', [distances, NEAREST_SQUARED]), -power / 2]);
    const votes = weights
      ? graph.op('Mul', [closeness, graph.op('Gather', [graph.numbers(weights), rows])])
      : closeness;
    const own = asColumn(graph, graph.op('Gather', [graph.numbers(labels), rows]));
    if (classes.length === 0) return votedMean(graph, votes, own);
    return votedMean(graph, votes, graph.cast(graph.op('Equal', [own, graph.numbers([...classes.keys()])]), 'float64'));
  });
}

export function kernelFragment(graph: GraphBuilder, state: KernelState, features: Value, { classes }: Goal): Value {
  const { scaling, relevance, points, lengthScale, means, coefficients } = state;
  const relevant = takeColumns(graph, denseFragment(graph, scaling, features), relevance.columns);
  const queries = single(graph, graph.op('Mul', [relevant, graph.numbers(relevance.factors)]));
  const measure = distancesTo(graph, points.values, points.width);
  const stored = matrixOfColumns(graph, coefficients);
  const sums = graph.mapRows(queries, [points.width, means.length], (query) => {
    const similarities = graph.op('Exp', [graph.op('Div', [graph.op('Sqrt', [measure(query)]), -lengthScale])]);
    return graph.op('MatMul', [similarities, stored]);
  });
  const values = graph.op('Add', [sums, graph.numbers(means)]);
  if (classes.length === 0) return values;
  return sharesOfRow(graph, graph.op('Max', [values, graph.numbers(means.map((mean) => LEAST_PROBABILITY * mean))]));
}

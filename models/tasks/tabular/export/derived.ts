// Mirrors `deriveFeatures`.
import type { GraphBuilder, Value } from '../../../engine/onnx/builder.js';
import type { Derived } from '../derived/derived.js';
import { type Grouping, type GroupTable, groupCount } from '../derived/groups.js';
import type { Pair } from '../derived/pair-features.js';
import { neighbourFeaturesFragment } from './distances.js';
import {
  joinColumns,
  lookUp,
  matrixOfColumns,
  noFieldLeft,
  single,
  takeColumn,
  takeColumns,
  wherePresent,
} from './operations.js';

/** Each row's group, as int64 [rows]. */
function groupsOf(graph: GraphBuilder, grouping: Grouping, features: Value): Value {
  const { values } = grouping;
  const otherwise = values.length + 1;
  if ('cross' in grouping) {
    const [major, minor] = grouping.cross.map((own) => groupsOf(graph, own, features));
    const keys = graph.op('Add', [graph.op('Mul', [major, BigInt(groupCount(grouping.cross[1]))]), minor]);
    return lookUp(graph, keys, Array.from(values), { otherwise });
  }
  const column = takeColumn(graph, features, grouping.feature);
  const keys = Float32Array.from(values);
  const found = keys.length > 0 ? lookUp(graph, graph.cast(column, 'float32'), keys, { otherwise }) : BigInt(otherwise);
  return wherePresent(graph, column, found, BigInt(values.length));
}

function tableFragment(graph: GraphBuilder, table: GroupTable, features: Value): Value {
  const means = graph.op('Gather', [matrixOfColumns(graph, table.means), groupsOf(graph, table, features)]);
  return table.less === undefined ? means : graph.op('Sub', [takeColumns(graph, features, [table.less]), means]);
}

function pairFragment(graph: GraphBuilder, { first, second, factor, ...rest }: Pair, features: Value): Value {
  noFieldLeft(rest);
  const [a, b] = [first, second].map((feature) => takeColumns(graph, features, [feature]));
  const value =
    factor === undefined
      ? graph.op('Div', [a, graph.op('Add', [a, b])])
      : graph.op('Add', [a, graph.op('Mul', [b, factor])]);
  return graph.op('Where', [graph.op('Less', [graph.op('Abs', [value]), 1e30]), value, Number.NaN]);
}

export function derivedFragment(graph: GraphBuilder, derived: Derived | undefined, features: Value): Value {
  const { statistics = [], pairs = [], neighbours, ...rest } = derived ?? {};
  noFieldLeft(rest);
  const added = [
    ...statistics.map((table) => tableFragment(graph, table, features)),
    ...pairs.map((pair) => pairFragment(graph, pair, features)),
    ...(neighbours ? [neighbourFeaturesFragment(graph, neighbours, features)] : []),
  ];
  return added.length > 0 ? joinColumns(graph, [features, single(graph, joinColumns(graph, added))]) : features;
}

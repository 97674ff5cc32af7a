// Mirrors `sparseRows` and `denseRows`.
import type { GraphBuilder, Value } from '../../../engine/onnx/builder.js';
import { type FeatureScale, type Scaling, widthOf } from '../scaling.js';
import { joinColumns, single, takeColumns, wherePresent } from './operations.js';

/** A knot this far out makes the outermost column stay at 1. */
const FAR = 1e300;

type Placed = FeatureScale & { first: number };

/** Some of the scaled columns, and the place of each among all. */
interface Block {
  values: Value;
  places: number[];
}

interface ScaledRows {
  width: number;
  numbers?: Block;
  /** For each category, the place of the column that is 1, as int64 [rows, categories]. */
  categories?: { hot: Value; scales: Placed[] };
}

/** Each feature's code, capped at `highest`, or `missing`, counted from `first`: int64 [rows, features]. */
export function categoryPlaces(
  graph: GraphBuilder,
  features: Value,
  categories: { feature: number; first: number; highest: number }[],
): Value {
  const each = (field: 'feature' | 'first' | 'highest'): number[] => categories.map((own) => own[field]);
  const codes = takeColumns(graph, features, each('feature'));
  const highest = graph.numbers(each('highest'));
  const capped = wherePresent(graph, codes, graph.op('Min', [codes, highest]), graph.op('Add', [highest, 1]));
  return graph.op('Add', [graph.cast(capped, 'int64'), graph.integers(each('first'))]);
}

function numberBlocks(graph: GraphBuilder, features: Value, scales: Placed[], squash: boolean): Block[] {
  const block = <Item extends { feature: number; place: number }>(
    items: Item[],
    missing: number,
    make: (values: Value, each: (read: (item: Item) => number) => Value) => Value | number,
  ): Block[] => {
    if (items.length === 0) return [];
    const own = takeColumns(
      graph,
      features,
      Array.from(items, ({ feature }) => feature),
    );
    const made = make(own, (read) => graph.numbers(items.map(read)));
    return [{ values: wherePresent(graph, own, made, missing), places: items.map(({ place }) => place) }];
  };
  const plain = scales.map((own) => ({ ...own, place: own.first }));
  const flags = scales
    .filter((own) => own.flagsMissing)
    .map((own) => ({ ...own, place: own.first + widthOf(own) - 1 }));
  const hats = scales.flatMap(({ feature, first, knots }) =>
    knots.map((knot, i) => ({ feature, place: first + 1 + i, at: [knots[i - 1] ?? -FAR, knot, knots[i + 1] ?? FAR] })),
  );
  return [
    ...block(plain, 0, (values, each) => {
      const standard = graph.op('Div', [
        graph.op('Sub', [values, each((own) => own.centre)]),
        each((own) => own.scale),
      ]);
      if (!squash) return graph.op('Clip', [standard, -1e30, 1e30]);
      const ninth = graph.op('Div', [graph.op('Mul', [standard, standard]), 9]);
      return graph.op('Div', [standard, graph.op('Sqrt', [graph.op('Add', [ninth, 1])])]);
    }),
    ...block(flags, 1, () => 0),
    ...block(hats, 0, (values, each) => {
      const [rise, fall] = [0, 1].map((i) => {
        const past = graph.op('Sub', [values, each(({ at }) => at[i])]);
        return graph.op('Clip', [graph.op('Div', [past, each(({ at }) => at[i + 1] - at[i])]), 0, 1]);
      });
      return graph.op('Sub', [rise, fall]);
    }),
  ];
}

function joinBlocks(graph: GraphBuilder, blocks: Block[]): Block {
  const values = blocks.map((block) => block.values);
  return { values: joinColumns(graph, values), places: blocks.flatMap(({ places }) => places) };
}

export function sparseFragment(graph: GraphBuilder, scaling: Scaling, features: Value): ScaledRows {
  let width = 0;
  const placed = scaling.scales.map((own): Placed => {
    width += widthOf(own);
    return { ...own, first: width - widthOf(own) };
  });
  const [scales, others] = [true, false].map((wanted) => placed.filter((own) => own.categories > 0 === wanted));
  const rows: ScaledRows = { width };
  if (others.length > 0) {
    const { values, places } = joinBlocks(graph, numberBlocks(graph, features, others, scaling.squash));
    rows.numbers = { values: single(graph, values), places };
  }
  if (scales.length > 0) {
    const capped = scales.map((own) => ({ ...own, highest: own.categories }));
    rows.categories = { hot: categoryPlaces(graph, features, capped), scales };
  }
  return rows;
}

export function denseFragment(graph: GraphBuilder, scaling: Scaling, features: Value): Value {
  const { width, numbers, categories } = sparseFragment(graph, scaling, features);
  const blocks = numbers ? [numbers] : [];
  if (categories) {
    const { hot, scales } = categories;
    const owners = scales.flatMap((own, i) => new Array<number>(widthOf(own)).fill(i));
    const places = scales.flatMap((own) => Array.from({ length: widthOf(own) }, (_, i) => own.first + i));
    const set = graph.op('Equal', [takeColumns(graph, hot, owners), graph.integers(places)]);
    blocks.push({ values: graph.cast(set, 'float64'), places });
  }
  const { values, places } = joinBlocks(graph, blocks);
  const order = new Int32Array(width);
  for (const [i, place] of places.entries()) order[place] = i;
  return takeColumns(graph, values, order);
}

// Each model of features as a fragment, with what `loadLearner` puts around it.
import type { GraphBuilder, Value } from '../../../engine/onnx/builder.js';
import { decodeOnnx } from '../../../engine/onnx/codec.js';
import { listChoices, quote } from '../../../support/errors.js';
import { boostedEnsemble } from '../../../trees/boosted-trees.js';
import { type Forest, forestEnsemble } from '../../../trees/forest.js';
import type { TableState } from '../answers.js';
import { memberModel } from '../auto/member-model.js';
import type { TabularModel } from '../definition.js';
import type { BoostedState } from '../gbdt.js';
import { type Goal, withoutQuantiles } from '../goal.js';
import type { Learned } from '../learner.js';
import type { LinearModel } from '../linear/linear-model.js';
import type { NetworkState } from '../networks/scorer.js';
import type { TargetTransform } from '../target-transform.js';
import { derivedFragment } from './derived.js';
import { kernelFragment, knnFragment } from './distances.js';
import { linkFragment, noFieldLeft, refusal, sumOver } from './operations.js';
import { categoryPlaces, denseFragment, sparseFragment } from './scaling.js';
import { treesFragment } from './trees.js';

type Fragment = NonNullable<TabularModel['fragment']>;

/** As `linearOffsets`. */
function offsetsFragment(graph: GraphBuilder, { scaling, link, coefficients }: LinearModel, features: Value): Value {
  const { width, numbers, categories } = sparseFragment(graph, scaling, features);
  const table = graph.numbers(coefficients, [width + 1, link.base.length]);
  const rowsAt = (places: Value): Value => graph.op('Gather', [table, places]);
  const terms = [
    ...(numbers ? [graph.op('MatMul', [numbers.values, rowsAt(graph.integers(numbers.places))])] : []),
    ...(categories ? [sumOver(graph, rowsAt(categories.hot), 1)] : []),
  ];
  return terms.reduce((sum, term) => graph.op('Add', [sum, term]), rowsAt(graph.integers([width])));
}

function linearFragment(graph: GraphBuilder, model: LinearModel, features: Value): Value {
  const scores = graph.op('Add', [offsetsFragment(graph, model, features), graph.numbers(model.link.base)]);
  return linkFragment(graph, model.link, scores);
}

function boostedFragment(graph: GraphBuilder, { start, ...model }: BoostedState, features: Value): Value {
  const own = treesFragment(graph, boostedEnsemble(model), features);
  return linkFragment(graph, model.link, start ? graph.op('Add', [own, offsetsFragment(graph, start, features)]) : own);
}

function forestFragment(graph: GraphBuilder, forest: Forest, features: Value): Value {
  const scores = treesFragment(graph, forestEnsemble(forest), features);
  return forest.classes ? graph.op('Clip', [scores, 0, 1]) : scores;
}

function networkFragment(graph: GraphBuilder, { inputs, link, onnx, ...rest }: NetworkState, features: Value): Value {
  const { numbers, categories, tableRows, images, ...otherInputs } = inputs;
  noFieldLeft({ ...rest, ...otherInputs });
  const feeds: Record<string, Value> = {};
  if (numbers.scales.length > 0) feeds.numbers = graph.cast(denseFragment(graph, numbers, features), 'float32');
  if (categories.length > 0) {
    const capped = categories.map((own) => ({ ...own, highest: own.count - 2 }));
    feeds.categories = graph.cast(categoryPlaces(graph, features, capped), 'int32');
  }
  return linkFragment(graph, link, graph.cast(graph.inline(decodeOnnx(onnx), feeds).scores, 'float64'));
}

/** They are kept apart from the models, so that only an export loads them. */
const BUILT_IN = new Map(
  Object.entries({
    gbdt: boostedFragment,
    'random-forest': forestFragment,
    'extra-trees': forestFragment,
    linear: linearFragment,
    knn: knnFragment,
    'kernel-ridge': kernelFragment,
  }) as [string, Fragment][],
);

const isNetwork = (state: unknown): state is NetworkState =>
  (state as NetworkState)?.onnx instanceof Uint8Array && Array.isArray((state as NetworkState).inputs?.images);

/** The state of a model from `defineTabularModel`, if it is one. */
export function singleModel(state: unknown): (TableState & { learned: Learned }) | undefined {
  const own = state as (TableState & { learned: Learned }) | undefined;
  return own?.learned && own.pipeline && own.goal ? own : undefined;
}

/** Throws for a model that has none. */
export function fragmentOf(estimator: string, learned?: Learned): Fragment {
  const state = learned?.state;
  if (isNetwork(state)) {
    const images = state.inputs.images.map(({ column }) => column);
    if (images.length === 0) return networkFragment as Fragment;
    throw refusal(`the images of ${listChoices(images)} cannot be read in ONNX`, 'train with them in --ignore');
  }
  const model = memberModel(estimator);
  const fragment = model.fragment?.bind(model) ?? BUILT_IN.get(estimator);
  if (fragment) return fragment;
  throw refusal(`${quote(estimator)} has no ONNX form`, 'train without it, give its plug-in a `fragment`');
}

/** As `restoreTarget`. */
function restoreFragment(graph: GraphBuilder, { name, shift, highest }: TargetTransform, values: Value): Value {
  const undo: Record<TargetTransform['name'], () => Value> = {
    log: () => graph.op('Exp', [values]),
    sqrt: () => graph.op('Pow', [graph.op('Max', [values, 0]), 2]),
  };
  return graph.op('Min', [graph.op('Sub', [undo[name](), shift]), highest]);
}

export function learnerFragment(
  graph: GraphBuilder,
  [estimator, learned]: [string, Learned],
  features: Value,
  goal: Goal,
): Value {
  const { state, format, derived, transform, offsets, ...rest } = learned;
  noFieldLeft(rest);
  const own = derivedFragment(graph, derived, features);
  const values = fragmentOf(estimator, learned)(graph, state, own, offsets ? withoutQuantiles(goal) : goal);
  const outputs = offsets ? graph.op('Add', [values, graph.numbers(offsets)]) : values;
  return transform ? restoreFragment(graph, transform, outputs) : outputs;
}

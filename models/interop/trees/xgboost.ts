// Reads what XGBoost's save_model writes, as JSON or binary JSON.
import { z } from 'zod';
import { quote } from '../../support/errors.js';
import { bitsFloat, floatBits } from '../../trees/tree-set.js';
import { cannotReproduce, checkFeatureCount, convertTrees, damaged, type ForeignTree, isIndex } from './convert.js';
import type { ImportedLink, ReadTrees } from './model.js';
import { readCategories } from './xgboost-categories.js';

/** The items are checked as the trees are converted. */
const numbers = z.custom<number[]>(Array.isArray);
const TREE = z.object({
  left_children: numbers,
  right_children: numbers,
  split_indices: numbers,
  split_conditions: numbers,
  default_left: numbers,
  base_weights: numbers,
  leaf_weights: numbers.optional(),
  sum_hessian: numbers.default([]),
  split_type: numbers.default([]),
  categories: numbers.default([]),
  categories_nodes: numbers.default([]),
  categories_segments: numbers.default([]),
  categories_sizes: numbers.default([]),
  tree_param: z.object({ size_leaf_vector: z.coerce.number().default(1) }),
});
const FOREST = z.object({
  trees: z.array(TREE),
  tree_info: numbers,
  iteration_indptr: numbers.optional(),
  gbtree_model_param: z.object({ num_parallel_tree: z.coerce.number().default(1) }),
  cats: z.object({ enc: z.array(z.object({ offsets: numbers.optional(), values: z.array(z.number()) })) }).optional(),
});
const MODEL = z.object({
  learner: z.object({
    attributes: z.record(z.string(), z.string()).default({}),
    feature_names: z.array(z.string()).default([]),
    objective: z.object({ name: z.string() }),
    learner_model_param: z.object({
      base_score: z.string(),
      num_feature: z.coerce.number(),
      num_class: z.coerce.number(),
      num_target: z.coerce.number().default(1),
    }),
    gradient_booster: z.object({
      name: z.string(),
      model: z.unknown().optional(),
      gbtree: z.object({ model: z.unknown() }).optional(),
      weight_drop: numbers.default([]),
    }),
  }),
});

const OBJECTIVES: [ImportedLink, RegExp][] = [
  ['identity', /^reg:(squarederror|linear|squaredlogerror|pseudohubererror|absoluteerror|quantileerror)$/],
  ['identity', /^(binary:logitraw|rank:(pairwise|ndcg|map))$/],
  ['sigmoid', /^(binary|reg):logistic$/],
  ['step', /^binary:hinge$/],
  ['exp', /^(count:poisson|reg:(gamma|tweedie)|survival:(cox|aft))$/],
  ['softmax', /^multi:soft(max|prob)$/],
];
const MOST_OUTPUTS = 100_000;

function parse<Shape extends z.ZodType>(shape: Shape, value: unknown): z.output<Shape> {
  const { data, error } = shape.safeParse(value);
  if (error) throw damaged(`${error.issues[0].path.join('.') || 'its model'} is not as XGBoost writes it`);
  return data;
}

/** XGBoost sends a value left when it is under the threshold, in single precision. */
function floatBelow(threshold: number): number {
  const single = Math.fround(threshold);
  if (single === 0) return -bitsFloat(1);
  return single === -Infinity ? single : bitsFloat(floatBits(single) - Math.sign(single));
}

function readTree(tree: z.output<typeof TREE>, output: number, weight: number): ForeignTree {
  const width = tree.tree_param.size_leaf_vector;
  const setOf = new Map(tree.categories_nodes.map((node, i) => [node, i]));
  const scaled = (value: number): number => Math.fround(Math.fround(value) * weight);
  return (node) => {
    const cover = tree.sum_hessian[node] ?? Number.NaN;
    const children: [number, number] = [tree.left_children[node], tree.right_children[node]];
    if (children[0] === -1) {
      if (width <= 1) return { cover, leaf: [[output, scaled(tree.split_conditions[node])]] };
      // Newer files keep the leaves' vectors apart, and a leaf's right child says where.
      const [values, first] = tree.leaf_weights
        ? [tree.leaf_weights, children[1] * width]
        : [tree.base_weights, node * width];
      if (!isIndex(first + width - 1, values.length)) throw damaged('a leaf has no values');
      return { cover, leaf: values.slice(first, first + width).map((value, k) => [k, scaled(value)]) };
    }
    const branch = { cover, children, feature: tree.split_indices[node], missingRight: !tree.default_left[node] };
    if (!tree.split_type[node]) return { ...branch, threshold: floatBelow(tree.split_conditions[node]) };
    const set = setOf.get(node);
    if (set === undefined) throw damaged('a split names no categories');
    const start = tree.categories_segments[set];
    return { ...branch, codes: tree.categories.slice(start, start + tree.categories_sizes[set]), codesRight: true };
  };
}

/** The base score is saved as a prediction. */
function baseMargin(link: ImportedLink, score: number): number {
  const single = Math.fround(score);
  if (link === 'sigmoid') return Math.fround(-Math.log(Math.fround(Math.fround(1 / single) - 1)));
  return link === 'exp' ? Math.fround(Math.log(single)) : single;
}

export function readXgboost(document: unknown): ReadTrees {
  const { learner } = parse(MODEL, document);
  const { attributes, gradient_booster: booster, learner_model_param: sizes, feature_names: names } = learner;
  if (booster.name !== 'gbtree' && booster.name !== 'dart') {
    throw cannotReproduce(`XGBoost's ${quote(booster.name)} booster`, 'convert it to ONNX, or train with gbtree');
  }
  const objective = learner.objective.name;
  const link = OBJECTIVES.find(([, pattern]) => pattern.test(objective))?.[0];
  if (!link) throw cannotReproduce(`XGBoost's objective ${quote(objective)}`, 'convert it to ONNX');
  const forest = parse(FOREST, booster.gbtree?.model ?? booster.model);
  const features = checkFeatureCount(sizes.num_feature);
  const outputs = Math.max(sizes.num_class, sizes.num_target);
  const scores = sizes.base_score.replace(/[[\]]/g, '').split(',').map(Number);
  if (!isIndex(outputs - 1, MOST_OUTPUTS)) throw damaged('it gives no count of outputs');
  const base = Array.from({ length: outputs }, (_, k) => baseMargin(link, scores[scores.length > 1 ? k : 0]));
  if (!base.every(Number.isFinite)) throw damaged(`its base score is ${quote(sizes.base_score)}`);

  const rounds = Number(attributes.best_iteration ?? Infinity) + 1;
  const kept = forest.iteration_indptr?.[rounds] ?? rounds * outputs * forest.gbtree_model_param.num_parallel_tree;
  const foreign = forest.trees
    .slice(0, kept)
    .map((tree, i) => readTree(tree, forest.tree_info[i], Math.fround(booster.weight_drop[i] ?? 1)));
  const { trees, leaves, codes } = convertTrees(foreign, { features, outputs });
  const named = names.length === features;
  // Only older scikit-learn wrappers saved this.
  const missing = attributes.scikit_learn?.match(/"missing": (-?\d[\d.e+-]*)/)?.[1];
  const isBinary = objective === 'binary:logistic' && outputs === 1;
  const dropped = forest.trees.length - foreign.length;
  return {
    model: {
      library: 'XGBoost',
      objective,
      ensemble: { trees, leaves, base, scale: 1, singlePrecision: true },
      features: codes.map((own, i) => ({
        name: named ? names[i] : `f${i}`,
        codes: own,
        ...readCategories(forest.cats?.enc[i]),
        missing: missing === undefined ? undefined : Math.fround(Number(missing)),
      })),
      named,
      link,
      classes: link === 'softmax' ? outputs : isBinary ? 2 : 0,
    },
    notes:
      dropped > 0 ? [`kept the ${rounds} rounds up to the best iteration, and left out ${dropped} later trees`] : [],
  };
}

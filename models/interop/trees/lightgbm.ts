// Reads the text that LightGBM's save_model writes, which already ends at the best iteration.
import { z } from 'zod';
import { quote } from '../../support/errors.js';
import { cannotReproduce, checkFeatureCount, convertTrees, damaged, type ForeignTree, isIndex } from './convert.js';
import type { ImportedLink, ReadTrees } from './model.js';

type Fields = Map<string, string>;
type Categories = (string | number)[];

const OBJECTIVES: [ImportedLink, RegExp][] = [
  ['identity', /^(regression|regression_l1|huber|fair|quantile|mape|lambdarank|rank_xendcg|custom)$/],
  ['exp', /^(poisson|gamma|tweedie)$/],
  ['sigmoid', /^(binary|multiclassova|cross_entropy)$/],
  ['softplus', /^cross_entropy_lambda$/],
  ['softmax', /^multiclass$/],
];
/** The bits of `decision_type`. The two above them say what counts as missing. */
const [CATEGORICAL, DEFAULT_LEFT] = [1, 2];
const MISSING = { none: 0, zero: 1 };
const PANDAS_CATEGORIES = z.array(z.array(z.union([z.string(), z.number(), z.boolean().transform(Number)]))).nullable();

function fieldsOf(block: string): Fields {
  return new Map(block.split(/\r?\n/).map((line) => [line.split('=', 1)[0], line.slice(line.indexOf('=') + 1)]));
}

const numbersIn = (fields: Fields, name: string): number[] =>
  (fields.get(name)?.match(/\S+/g) ?? []).map((word) => Number(word.replace('inf', 'Infinity')));

/** Branches are numbered from 0, and leaves from -1 down. Adds the features whose zeros are missing to `zeroMissing`. */
function readTree(fields: Fields, output: number, zeroMissing: Set<number>): ForeignTree {
  if (fields.get('is_linear') === '1') {
    throw cannotReproduce('trees with linear leaves (linear_tree)', 'train it with linear_tree=false');
  }
  const list = (name: string): number[] => numbersIn(fields, name);
  const [features, thresholds, decisions] = ['split_feature', 'threshold', 'decision_type'].map(list);
  const [lefts, rights, values] = ['left_child', 'right_child', 'leaf_value'].map(list);
  const [leafCounts, counts, bounds, words] = ['leaf_count', 'internal_count', 'cat_boundaries', 'cat_threshold'].map(
    list,
  );
  if (decisions.length !== values.length - 1) throw damaged('a tree lacks some of its lines');
  return (given) => {
    const node = values.length === 1 ? -1 : given;
    if (node < 0) return { cover: leafCounts[~node] ?? 0, leaf: [[output, values[~node]]] };
    const [decision, threshold, feature] = [decisions[node], thresholds[node], features[node]];
    const branch = { cover: counts[node], feature, children: [lefts[node], rights[node]] as [number, number] };
    if (decision & CATEGORICAL) {
      if (!isIndex(threshold + 1, bounds.length)) throw damaged('a split names no categories');
      const codes: number[] = [];
      for (const [i, word] of words.slice(bounds[threshold], bounds[threshold + 1]).entries()) {
        for (let bit = 0; bit < 32; bit++) if ((word >>> bit) & 1) codes.push(32 * i + bit);
      }
      return { ...branch, codes, codesRight: false, missingRight: true };
    }
    const missing = (decision >> 2) & 3;
    if (missing === MISSING.zero) zeroMissing.add(feature);
    // Where training saw no missing value, one counts as zero.
    return {
      ...branch,
      threshold,
      missingRight: missing === MISSING.none ? threshold < 0 : !(decision & DEFAULT_LEFT),
    };
  };
}

function pandasCategories(text: string): Categories[] {
  try {
    return PANDAS_CATEGORIES.parse(JSON.parse(text.match(/^pandas_categorical:(.*)$/m)?.[1] ?? 'null')) ?? [];
  } catch {
    throw damaged('its pandas_categorical line cannot be read');
  }
}

/**
 * The file lists the categories of a data frame's columns in order, but not which columns they were. Usually they are
 * the categorical features. An ordered one is a number to LightGBM, and is then found by the range of its codes.
 */
function placeCategories(lists: Categories[], infos: string[], declared: number[]): Map<number, Categories> {
  const fits = (feature: number, { length }: Categories): boolean =>
    infos[feature] === 'none' ||
    (infos[feature]?.match(/[^[\]:]+/g) ?? ['']).every((word) => word === '-1' || isIndex(Number(word || -1), length));
  const greedy = (features: number[], ordered: Categories[]): number[] => {
    const places: number[] = [];
    for (const feature of features) {
      if (places.length < ordered.length && fits(feature, ordered[places.length])) places.push(feature);
    }
    return places;
  };
  for (const features of [declared, [...infos.keys()]]) {
    const [earliest, latest] = [greedy(features, lists), greedy(features.toReversed(), lists.toReversed()).reverse()];
    if (earliest.length === lists.length && String(earliest) === String(latest)) {
      return new Map(earliest.map((feature, i) => [feature, lists[i]]));
    }
  }
  const remedy =
    'train it with exactly its pandas categories as categorical_feature, or delete the last line of the file and send codes';
  throw cannotReproduce('pandas categories that could belong to several of its columns', remedy);
}

export function readLightgbm(text: string): ReadTrees {
  const end = text.search(/^end of trees/m);
  if (end < 0) throw damaged('it is cut short');
  const [header, ...blocks] = text
    .slice(0, end)
    .split(/^Tree=/m)
    .map(fieldsOf);
  const description = header.get('objective') ?? 'custom';
  const [objective, ...settings] = description.split(' ');
  const link = OBJECTIVES.find(([, pattern]) => pattern.test(objective))?.[0];
  if (!link) throw cannotReproduce(`LightGBM's objective ${quote(objective)}`, 'convert it to ONNX');
  const features = checkFeatureCount(Number(header.get('max_feature_idx')) + 1);
  const outputs = Number(header.get('num_tree_per_iteration'));
  const names = header.get('feature_names')?.split(' ') ?? [];
  const steepness = Number(description.match(/sigmoid:(\S+)/)?.[1] ?? 1);
  if (!isIndex(outputs - 1, blocks.length) || names.length !== features || !(steepness > 0)) {
    throw damaged('its header does not match its trees');
  }

  const zeroMissing = new Set<number>();
  const foreign = blocks.map((fields, i) => readTree(fields, i % outputs, zeroMissing));
  const { trees, leaves, codes } = convertTrees(foreign, { features, outputs });
  const infos = header.get('feature_infos')?.split(' ') ?? [];
  const listed =
    text
      .match(/^\[categorical_feature: ([\d,]+)\]/m)?.[1]
      .split(',')
      .map(Number) ?? [];
  const declared = [...infos.keys()].filter((feature) => listed.includes(feature) || /^-?\d/.test(infos[feature]));
  const categories = placeCategories(pandasCategories(text), infos, declared);
  const scale = steepness / (header.has('average_output') ? blocks.length / outputs : 1);
  return {
    model: {
      library: 'LightGBM',
      objective,
      ensemble: { trees, leaves, base: new Array(outputs).fill(0), scale },
      features: names.map((name, i) => ({
        name,
        codes: codes[i],
        categories: categories.get(i),
        missing: zeroMissing.has(i) ? 0 : undefined,
      })),
      named: names.some((name, i) => name !== `Column_${i}`),
      link: link === 'identity' && settings.includes('sqrt') ? 'square' : link,
      classes: objective === 'binary' ? 2 : objective.startsWith('multiclass') ? outputs : 0,
    },
    notes: objective === 'custom' ? ['it was trained with a custom objective, so it predicts raw scores'] : [],
  };
}

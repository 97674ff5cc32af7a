// The columns of `predict --explain`.
import { numberColumn, textColumn } from '../../data/columns.js';
import {
  type FeatureSamples,
  type Features,
  featureOrigins,
  type Pipeline,
  takeFeatures,
} from '../../data/features/pipeline.js';
import type { Column } from '../../data/table.js';
import { gather, indices, spreadRows } from '../../math/indices.js';
import { ascendingOrder } from '../../math/ranks.js';
import { FitserveError } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import type { Scorer } from './definition.js';
import { type ExplainRequest, type Explanation, mapExplanation } from './explain/explanation.js';
import { sampleExplanation } from './explain/sampling.js';
import { type Goal, outputWidth } from './goal.js';
import { decide } from './scoring.js';

/** Each gives two walks, and two each to the eight folds of a bagged member. */
const BACKGROUND_ROWS = 16;
const SORTED_ROWS = 10_000;
/** Effects held at once, for every output: 8 MB. */
const MOST_EFFECTS = 1_000_000;

/** Training rows at evenly spaced ranks of the label, whose mean prediction is nearer the whole's than a random draw's. */
export function backgroundOf({ features, labels }: FeatureSamples): Features {
  const sample = spreadRows(labels.length, SORTED_ROWS);
  const order = ascendingOrder(gather(labels, sample));
  const count = Math.min(BACKGROUND_ROWS, order.length);
  const rows = indices(count).map((i) => sample[order[Math.floor(((i + 0.5) * order.length) / count)]]);
  const { rowCount, columns, categoryCounts, source, embeddings } = takeFeatures(features, rows);
  const kept = source && { rowCount, columns: source.columns.map(withOwnTexts) };
  return { rowCount, columns, categoryCounts, source: kept, ...(embeddings && { embeddings }) };
}

/** Rows that are taken from a column keep its whole dictionary, which a model must not store. */
function withOwnTexts(column: Column): Column {
  if (column.type !== 'text') return column;
  const texts = Array.from(column.codes, (code) => column.dictionary[code]);
  return { ...column, ...textColumn(column.name, texts) };
}

/** By the scorer's own exact method if it has one for this request, and else by sampling. */
export async function explainScorer(scorer: Scorer, request: ExplainRequest): Promise<Explanation> {
  return (await scorer.explain?.(request)) ?? sampleExplanation((features) => scorer.predict(features), request);
}

/** `base` and each input's effect on a number's prediction, or on the positive (or else the chosen) class's probability. */
export async function effectColumns(
  { goal, pipeline, background }: { goal: Goal; pipeline: Pipeline; background?: Features },
  scorer: Scorer,
  features: Features,
  decided: Float64Array,
): Promise<Column[]> {
  if (!background) {
    const cause = 'this model comes from fitserve 0.1, which kept no rows to compare with';
    throw new FitserveError('failed-precondition', `explain: ${cause}; train it again`);
  }
  const { rowCount } = features;
  const inputCount = pipeline.inputs.length;
  checkLimit('max-output-values', rowCount * inputCount * outputWidth(goal), 'effects');
  const origins = featureOrigins(pipeline).map((input) => [input]);
  const base = new Float64Array(rowCount);
  const effects = pipeline.inputs.map(() => new Float64Array(rowCount));
  const all = indices(rowCount);
  const rowsAtOnce = Math.ceil(MOST_EFFECTS / (Math.max(inputCount, origins.length) * outputWidth(goal)));
  for (let first = 0; first < rowCount; first += rowsAtOnce) {
    const rows = all.subarray(first, first + rowsAtOnce);
    const request = { features: takeFeatures(features, rows), background, origins, inputCount, seed: 0 };
    let found = await explainScorer(scorer, request);
    if (goal.kind === 'quantile') found = mapExplanation(found, (outputs) => decide(goal, outputs));
    const width = found.base.length;
    for (const [i, row] of rows.entries()) {
      const k = goal.kind === 'binary' ? goal.positive : goal.kind === 'multiclass' ? decided[row] : 0;
      base[row] = found.base[k];
      for (const [input, own] of effects.entries()) own[row] = found.effects[(i * inputCount + input) * width + k];
    }
  }
  return [
    numberColumn('base', base),
    ...pipeline.inputs.map(({ name }, i) => numberColumn(`effect_${name}`, effects[i])),
  ];
}

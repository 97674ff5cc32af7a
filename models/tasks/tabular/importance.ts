import { Budget } from '../../core/budget.js';
import type { WorkContext } from '../../core/context.js';
import type { FitSummary } from '../../core/predictor.js';
import {
  type FeatureSamples,
  type Features,
  featureOrigins,
  type Pipeline,
  takeSamples,
} from '../../data/features/pipeline.js';
import { takeColumn } from '../../data/rows.js';
import { gather, spreadRows } from '../../math/indices.js';
import { weightedDeviation, weightedMean } from '../../math/weighted.js';
import { deriveSeed, Random } from '../../support/random.js';
import type { Scorer } from './definition.js';
import type { TabularProblem } from './problem.js';
import { type DecisionWeights, errorOf, outcomeOf } from './scoring.js';

const SHUFFLES = 3;
const MOST_ROWS = 1_000;
const FEWEST_ROWS = 30;
/** Rows predicted over all columns and shuffles, when time allows. */
const ROW_BUDGET = 40_000;
/** Taken even past the deadline, since a fit that overruns by a moment would otherwise lose its importances. */
const LEAST_SECONDS = 0.5;

interface Subject {
  problem: Pick<TabularProblem, 'goal' | 'metric'>;
  pipeline: Pipeline;
  scorer: Scorer;
  decision?: DecisionWeights;
  /** Rows that the scorer has not learned from. */
  heldOut: FeatureSamples;
  /** What predicting one row costs, if the sample must be sized to fit before the deadline. */
  secondsPerRow?: number;
  /** Gets the reason when there is no result. */
  notes: string[];
}

function shuffleInput(features: Features, origins: number[], input: number, order: Int32Array): Features {
  const columns = features.columns.map((column, i) => (origins[i] === input ? gather(column, order) : column));
  const source = features.source && {
    ...features.source,
    columns: features.source.columns.map((column, i) => (i === input ? takeColumn(column, order) : column)),
  };
  return { ...features, columns, source };
}

/**
 * How much the problem's metric worsens when each input column is shuffled, the most important first. Undefined when
 * the deadline comes before every column has been shuffled once.
 */
export async function permutationImportance(
  { problem, pipeline, scorer, decision, heldOut, secondsPerRow, notes }: Subject,
  context: Pick<WorkContext, 'seed' | 'deadline' | 'clock' | 'signal'>,
): Promise<FitSummary['featureImportance']> {
  const budget = new Budget(context).atLeast(LEAST_SECONDS);
  const affordable = secondsPerRow ? budget.secondsLeft / secondsPerRow : Infinity;
  const wanted = Math.floor(Math.min(ROW_BUDGET, affordable) / (SHUFFLES * pipeline.inputs.length));
  const sample = takeSamples(
    heldOut,
    spreadRows(heldOut.labels.length, Math.max(FEWEST_ROWS, Math.min(MOST_ROWS, wanted))),
  );
  const errorWith = async (features: Features): Promise<number> =>
    errorOf(problem.metric, outcomeOf(problem.goal, sample, await scorer.predict(features), decision));
  const baseline = await errorWith(sample.features);
  if (!Number.isFinite(baseline)) {
    notes.push(`there is no feature importance, since ${problem.metric} is undefined on the held-out rows`);
    return undefined;
  }
  const origins = featureOrigins(pipeline);
  const random = new Random(deriveSeed(context.seed, 'importance'));
  const rises = pipeline.inputs.map((): number[] => []);
  for (let shuffle = 0; shuffle < SHUFFLES; shuffle++) {
    for (let input = 0; input < rises.length && !budget.over; input++) {
      const order = random.permutation(sample.labels.length);
      rises[input].push((await errorWith(shuffleInput(sample.features, origins, input, order))) - baseline);
    }
  }
  if (rises.some((own) => own.length === 0)) {
    notes.push('there is no feature importance, since the time limit left no room to shuffle every column');
    return undefined;
  }
  const entries = rises.map((own, input) => ({
    name: pipeline.inputs[input].name,
    importance: weightedMean(own),
    standardError: own.length > 1 ? weightedDeviation(Float64Array.from(own)) / Math.sqrt(own.length - 1) : undefined,
  }));
  return entries.sort((a, b) => b.importance - a.importance);
}

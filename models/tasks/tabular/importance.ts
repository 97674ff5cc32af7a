import { Budget } from '../../core/budget.js';
import type { WorkContext } from '../../core/context.js';
import type { FitSummary } from '../../core/predictor.js';
import { takeEmbedding } from '../../data/features/embedding.js';
import {
  type FeatureSamples,
  type Features,
  featureOrigins,
  type Pipeline,
  takeSamples,
} from '../../data/features/pipeline.js';
import { takeColumn } from '../../data/rows.js';
import { gather, indices, spreadRows } from '../../math/indices.js';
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
  const embeddings = features.embeddings?.map((own) => (own.input === input ? takeEmbedding(own, order) : own));
  return { ...features, columns, source, embeddings };
}

interface Shuffled {
  inputs: { name: string }[];
  rowCount: number;
  metric: string;
  /** The error when one input takes its values from the rows in `order`. */
  errorWith(input: number, order: Int32Array): Promise<number>;
}

/**
 * Permutation importance (Breiman, 2001): how much the metric worsens when each input column is shuffled, the most
 * important first. When there is none, `note` gets the reason.
 */
export async function shuffleEach(
  { inputs, rowCount, metric, errorWith }: Shuffled,
  { seed, budget }: { seed: number; budget: Budget },
  note: (text: string) => void,
): Promise<FitSummary['featureImportance']> {
  const baseline = await errorWith(0, indices(rowCount));
  if (!Number.isFinite(baseline)) {
    note(`there is no feature importance, since ${metric} is undefined on the rows that were scored`);
    return undefined;
  }
  const random = new Random(deriveSeed(seed, 'importance'));
  const rises = inputs.map((): number[] => []);
  for (let shuffle = 0; shuffle < SHUFFLES; shuffle++) {
    for (let input = 0; input < rises.length && !budget.over; input++) {
      rises[input].push((await errorWith(input, random.permutation(rowCount))) - baseline);
    }
  }
  if (rises.some((own) => own.length === 0)) {
    note(
      'there is no feature importance, since the time limit left no room to shuffle every column; evaluate can give it',
    );
    return undefined;
  }
  const entries = rises.map((own, input) => ({
    name: inputs[input].name,
    importance: weightedMean(own),
    standardError: own.length > 1 ? weightedDeviation(Float64Array.from(own)) / Math.sqrt(own.length - 1) : undefined,
  }));
  return entries.sort((a, b) => b.importance - a.importance);
}

/** On a sample of the held-out rows that fits the time left. */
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
  const origins = featureOrigins(pipeline);
  const errorWith = async (input: number, order: Int32Array): Promise<number> => {
    const outputs = await scorer.predict(shuffleInput(sample.features, origins, input, order));
    return errorOf(problem.metric, outcomeOf(problem.goal, sample, outputs, decision));
  };
  const subject = { inputs: pipeline.inputs, rowCount: sample.labels.length, metric: problem.metric, errorWith };
  return shuffleEach(subject, { seed: context.seed, budget }, (note) => notes.push(note));
}

import type { Runtime, WorkContext } from '../../core/context.js';
import type { SavedPredictor } from '../../core/predictor.js';
import type { ProblemSpec } from '../../core/problem.js';
import type { Evaluation, EvaluationRequest, ModelScores } from '../../core/task.js';
import { findColumn } from '../../data/columns.js';
import { cellError, convertColumn } from '../../data/convert.js';
import { tableIn } from '../../data/dataset.js';
import { fingerprint } from '../../data/fingerprint.js';
import type { Table } from '../../data/table.js';
import { CROSS_ENCODER, ENCODER, type StoredEncoder } from '../../pretrained/encoders/encoder.js';
import { checkMedium, countOddTexts, EntryList } from '../../pretrained/encoders/entries.js';
import type { HeadedEncoder } from '../../pretrained/encoders/heads.js';
import { invalidInput, quote } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { mergeSpecs } from '../tabular/evaluate.js';
import { PREDICTION } from '../tabular/predictions.js';
import { assessRanking, withMismatches } from './assess.js';
import { calibrated } from './calibration.js';
import { inferMatchGoal, labelOf, type MatchGoal } from './goal.js';
import { crossEncoderAsMatcher, encoderAsMatcher, type Matcher, type MatcherState, openMatcher } from './matcher.js';
import { checkMetrics, DEFAULT_TOP_K, pairMetrics, RANKING_METRICS } from './metrics.js';
import { type MatchingProblem, type PairRows, pairsOf, readPairRows, targetColumn } from './problem.js';

type Scores = Omit<ModelScores, 'name'>;

function stateOf(saved: SavedPredictor): MatcherState | undefined {
  return [ENCODER, CROSS_ENCODER].some(({ estimator }) => estimator === saved.estimator)
    ? undefined
    : (saved.state as MatcherState);
}

function matcherOf({ estimator, state }: SavedPredictor, runtime: Runtime): Promise<Matcher> {
  if (estimator === ENCODER.estimator) return encoderAsMatcher(state as StoredEncoder, runtime);
  if (estimator === CROSS_ENCODER.estimator) return crossEncoderAsMatcher(state as HeadedEncoder, runtime);
  return openMatcher(state as MatcherState, runtime);
}

/** With no `k`, nothing is ranked. */
async function scoreModel(
  saved: SavedPredictor,
  rows: PairRows,
  goal: MatchGoal,
  k: number | undefined,
  runtime: Runtime,
): Promise<Scores> {
  const state = stateOf(saved);
  const matcher = await matcherOf(saved, runtime);
  try {
    checkMedium(rows.query, matcher.medium);
    const start = performance.now();
    const list = new EntryList(matcher.byRole);
    const given = pairsOf(rows, list);
    const { scorer, reading } = await matcher.read(list.entries);
    const pairs = withMismatches(given, goal);
    const strengths = await scorer.strengths(pairs.queries, pairs.responses);
    const predictSeconds = (performance.now() - start) / 1000;
    const predicted = state
      ? strengths.map((value) => labelOf(state.goal, calibrated(state.calibration, value)))
      : strengths;
    const onScale = state !== undefined && (state.goal.kind === 'score') === (goal.kind === 'score');
    const { metrics, ...ranked } =
      k && saved.estimator !== CROSS_ENCODER.estimator ? await assessRanking(scorer, given, goal, k) : { metrics: {} };
    const { empty, cut } = countOddTexts(list.entries, reading, [...given.queries, ...given.responses]);
    return {
      predictSeconds,
      metrics: { ...pairMetrics(goal.kind, { ...pairs, predicted }, onScale), ...metrics },
      details: {
        rows: rows.rows.length,
        rows_left_out: rows.labels.length - rows.rows.length,
        ...(matcher.medium === 'text' && { empty_texts: empty, cut_texts: cut }),
        ranking: ranked,
      },
    };
  } finally {
    await matcher.release();
  }
}

export async function scoreOnValidation(
  saved: SavedPredictor,
  problem: MatchingProblem,
  runtime: Runtime,
): Promise<Record<string, number>> {
  const { validation, goal, metric, spec } = problem;
  if (!validation) throw invalidInput('validation_data', 'there is none to score on');
  const ranks = [metric, ...(spec.extraMetrics ?? [])].some((name) => RANKING_METRICS.includes(name));
  return (await scoreModel(saved, validation, goal, ranks ? DEFAULT_TOP_K : undefined, runtime)).metrics;
}

/** Predictions made elsewhere have no embeddings, so they rank nothing. */
function scoreTable(name: string, table: Table, { labels, weights, rows }: PairRows, goal: MatchGoal): Scores {
  if (goal.kind === 'pairs') throw invalidInput('predictions', 'can be scored only against a target column');
  if (table.rowCount !== labels.length) {
    throw invalidInput('predictions', `${quote(name)} has ${table.rowCount} rows, and the data has ${labels.length}`);
  }
  const column = findColumn(
    table,
    goal.kind === 'binary' ? `p_${goal.classes[goal.positive]}` : PREDICTION,
    'predictions',
  );
  const { values } = convertColumn(column, 'number');
  const bad = values.findIndex((value) =>
    goal.kind === 'binary' ? !(value >= 0 && value <= 1) : !Number.isFinite(value),
  );
  if (bad >= 0)
    throw cellError(column, bad, goal.kind === 'binary' ? 'is not a probability' : 'is not a finite number');
  const take = (all?: Float64Array): number[] => Array.from(rows, (row) => all?.[row] ?? 1);
  const outcome = { labels: take(labels), predicted: take(values), weights: take(weights) };
  return { predictSeconds: 0, metrics: pairMetrics(goal.kind, outcome, true) };
}

/** The model's own goal, unless the request names other labels. */
function goalFor(data: Table, given: ProblemSpec, saved?: SavedPredictor): { goal: MatchGoal; spec: ProblemSpec } {
  const own = saved?.signature.problem ?? {};
  const sameTarget = !given.targets?.length || given.targets[0] === own.targets?.[0];
  const spec = mergeSpecs(sameTarget ? own : { ...own, positiveLabel: undefined }, given);
  const kept = sameTarget && spec.positiveLabel === own.positiveLabel && saved ? stateOf(saved)?.goal : undefined;
  return { spec, goal: kept ?? inferMatchGoal(targetColumn(data, spec), spec) };
}

export async function evaluateMatchers(request: EvaluationRequest, context: WorkContext): Promise<Evaluation> {
  const data = tableIn(request.data);
  const { metrics = [], topK = DEFAULT_TOP_K } = request.options;
  if (!(Number.isInteger(topK) && topK >= 1)) {
    throw invalidInput('options.top_k', `must be a whole number from 1 up, got ${quote(topK)}`);
  }
  checkLimit('max-classes', topK, 'options.top_k');
  const read = (saved?: SavedPredictor): { goal: MatchGoal; spec: ProblemSpec; rows: PairRows } => {
    const { goal, spec } = goalFor(data, request.problem, saved);
    checkMetrics(metrics, goal.kind, 'options.metrics');
    return { goal, spec, rows: readPairRows(data, spec, goal, 'data') };
  };
  const first = read(request.models[0]?.predictor);
  const scores: ModelScores[] = [];
  for (const { name, predictor } of request.models) {
    // An encoder names no columns, and so is scored on those of the first model.
    const { rows, goal } = stateOf(predictor) ? read(predictor) : first;
    scores.push({ name, ...(await scoreModel(predictor, rows, goal, topK, context.runtime)) });
  }
  for (const { name, table } of request.predictions)
    scores.push({ name, ...scoreTable(name, table, first.rows, first.goal) });
  const options = { ...request.options, topK };
  return { scores, problem: first.spec, options, dataFingerprint: fingerprint(request.data) };
}

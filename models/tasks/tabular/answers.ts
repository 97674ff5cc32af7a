// What a fitted table model keeps beside its learners, and how it answers a request.
import { PREDICT_EXTRAS, type PredictOptions, type Predictor } from '../../core/predictor.js';
import { findColumn, listColumn, numberColumn } from '../../data/columns.js';
import { tableIn } from '../../data/dataset.js';
import { type Features, featureEncoder, type Pipeline } from '../../data/features/pipeline.js';
import { takeColumn } from '../../data/rows.js';
import type { Column } from '../../data/table.js';
import { FitserveError, invalidInput, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { type Conformal, conformalQuantile, fitConformal, labelSets, tooFewRowsWarning } from './conformal.js';
import { decisionOfCosts, decisionOfThreshold } from './costs.js';
import type { Scorer } from './definition.js';
import { effectColumns } from './effects.js';
import { type Goal, isClassification, outputWidth } from './goal.js';
import { outputNames, PREDICTION, predictionTable } from './predictions.js';
import type { TabularProblem } from './problem.js';
import { type DecisionWeights, decide, fitDecision, type Truth } from './scoring.js';

export interface TableState {
  goal: Goal;
  pipeline: Pipeline;
  decision?: DecisionWeights;
  /** Absent when no rows were held out, and from models of 0.1. */
  conformal?: Conformal;
  /** For explanations. Absent from models of 0.1. */
  background?: Features;
}

export const INTERVAL = ['lower', 'upper'];
export const LABEL_SET = 'labels';

/** The decision that the problem's costs set, which needs no held-out rows. */
export function costDecision({ goal, spec }: TabularProblem): DecisionWeights | undefined {
  return spec.costs && decisionOfCosts(goal, spec.costs, 'problem.costs');
}

/** What is fitted to a model's outputs for rows that it has not learned from. */
export function fitToHeldOut(
  problem: TabularProblem,
  truth: Truth,
  outputs: Float64Array,
): Pick<TableState, 'decision' | 'conformal'> {
  const { goal, metric } = problem;
  return {
    decision: costDecision(problem) ?? fitDecision(goal, metric, truth, outputs),
    conformal: fitConformal(goal, truth, outputs),
  };
}

function decisionFor(
  { goal, decision }: TableState,
  { costs, threshold }: PredictOptions,
): DecisionWeights | undefined {
  if (costs && threshold !== undefined) throw invalidInput('threshold', 'costs set the threshold too; give only one');
  if (costs) return decisionOfCosts(goal, costs, 'costs');
  return threshold === undefined ? decision : decisionOfThreshold(goal, threshold);
}

function conformalOf({ conformal }: TableState, field: string, member?: string): Conformal {
  if (member) throw invalidInput(field, 'is calibrated for the whole ensemble; leave out member');
  if (conformal) return conformal;
  const remedy = 'train it again, with a validation fraction if it learns from every row';
  throw new FitserveError('failed-precondition', `${field}: this model has kept no errors on held-out rows; ${remedy}`);
}

/** An interval or a label set that holds the truth with the probability asked for, and a regression's quantiles. */
function conformalColumns(
  state: TableState,
  outputs: Float64Array,
  options: PredictOptions,
  warnings: string[],
): Column[] {
  const { goal } = state;
  const { coverage, member } = options;
  const levels = goal.kind === 'regression' ? [...new Set(options.quantiles)] : [];
  if (coverage === undefined && levels.length === 0) return [];
  const conformal = conformalOf(state, coverage === undefined ? 'quantiles' : 'coverage', member);
  const missed = 1 - (coverage ?? 0);
  const tails = [isClassification(goal) ? missed : missed / 2, ...levels.map((level) => Math.min(level, 1 - level))];
  const warning = tooFewRowsWarning(conformal, Math.min(...tails));
  if (warning) warnings.push(warning);
  if (isClassification(goal)) {
    const sets = labelSets(conformal, outputs, outputWidth(goal), 1 - missed);
    return [
      listColumn(
        LABEL_SET,
        takeColumn(goal.classValues, sets.flat()),
        sets.map(({ length }) => length),
      ),
    ];
  }
  const predicted = decide(goal, outputs);
  const at = (name: string, level: number): Column =>
    numberColumn(name, conformalQuantile(conformal, predicted, level));
  return [
    ...levels.map((level) => at(String(level), level)),
    ...(coverage === undefined ? [] : [at(INTERVAL[0], missed / 2), at(INTERVAL[1], 1 - missed / 2)]),
  ];
}

/** The names of the usual columns to return, or undefined for all. */
function wantedColumns(goal: Goal, { outputs, quantiles = [] }: PredictOptions): string[] | undefined {
  const learned = goal.kind === 'regression' ? [] : quantiles;
  const unknownLevel = learned.find((level) => !goal.quantiles.includes(level));
  if (unknownLevel !== undefined) throw unknownName('quantiles', 'level for this model', unknownLevel, goal.quantiles);
  if (!outputs?.length) return learned.length > 0 ? [PREDICTION, ...new Set(learned.map(String))] : undefined;
  const names = [PREDICTION, ...outputNames(goal)];
  const unknown = outputs.find((name) => !names.includes(name));
  if (unknown !== undefined) throw unknownName('outputs', 'output', unknown, names);
  return [...new Set(outputs)];
}

/** Checks a request, and lays out the answer of the model's scorer or of one of its `members`. */
export function tablePredictor(
  state: TableState,
  scorer: Scorer,
  { keepSource = false, members = new Map() }: { keepSource?: boolean; members?: Map<string, Scorer> },
): Predictor {
  const { goal } = state;
  const encode = featureEncoder(state.pipeline, keepSource);
  const predict: Predictor['predict'] = async (input, options) => {
    const given = tableIn(input);
    checkLimit('max-output-values', given.rowCount * outputWidth(goal), 'predicted values');
    const answering = options.member ? members.get(options.member) : scorer;
    if (!answering) throw unknownName('member', 'member', options.member, members.keys());
    const wanted = wantedColumns(goal, options);
    const decision = decisionFor(state, options);
    const features = encode(given);
    const outputs = await answering.predict(features);
    const warnings = [...(features.warnings ?? [])];
    const table = predictionTable(goal, outputs, decision);
    const columns = [
      ...(wanted?.map((name) => findColumn(table, name)) ?? table.columns),
      ...conformalColumns(state, outputs, options, warnings),
      ...(options.explain ? await effectColumns(state, answering, features, decide(goal, outputs, decision)) : []),
    ];
    return { kind: 'table', table: { ...table, columns }, ...(warnings.length > 0 && { warnings }) };
  };
  const { exportOnnx, weights } = scorer;
  return { predict, extras: PREDICT_EXTRAS, exportOnnx, weights, dispose: async () => scorer.dispose?.() };
}

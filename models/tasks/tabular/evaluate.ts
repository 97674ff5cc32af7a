import { Budget } from '../../core/budget.js';
import { checkExtras } from '../../core/calling-convention.js';
import { type Runtime, type WorkContext, warn } from '../../core/context.js';
import { withPredictor } from '../../core/load.js';
import type { PredictOptions, Predictor, SavedPredictor } from '../../core/predictor.js';
import type { ProblemSpec } from '../../core/problem.js';
import type { Evaluation, EvaluationOptions, EvaluationRequest, ModelScores } from '../../core/task.js';
import { findColumn, findNamed, textColumn } from '../../data/columns.js';
import { cellError, convertColumn } from '../../data/convert.js';
import { tableIn } from '../../data/dataset.js';
import { fingerprint } from '../../data/fingerprint.js';
import { concatColumns, takeColumn, takeRows } from '../../data/rows.js';
import type { Column, Table } from '../../data/table.js';
import { gather, spreadRows } from '../../math/indices.js';
import { confusionMatrix } from '../../math/ranks.js';
import { invalidInput, quote } from '../../support/errors.js';
import type { JsonObject } from '../../support/json.js';
import { labelsAsWritten } from './columns.js';
import { meanCost } from './costs.js';
import { type Goal, inferGoal, isClassification, readLabels } from './goal.js';
import { shuffleEach } from './importance.js';
import { findTabularMetric, type Outcome } from './metrics.js';
import { withOptions } from './options.js';
import { PREDICTION, readOutputs } from './predictions.js';
import { readWeights, type TabularProblem, targetName, usableRows } from './problem.js';
import { calibrationTable, coverageScores } from './reliability.js';
import { scoresByGroup } from './scores-by-group.js';
import { decide, errorOf, reportedMetrics, scoreOutcome, type Truth } from './scoring.js';

/** Enough for a steady ranking, and each is predicted three times for every column. */
const IMPORTANCE_ROWS = 5_000;

async function predictTable(
  predictor: Predictor,
  table: Table,
  options: PredictOptions,
): Promise<{ table: Table; warnings?: string[] }> {
  checkExtras(predictor, options);
  const prediction = await predictor.predict({ kind: 'table', table }, options);
  if (prediction.kind !== 'table') throw invalidInput('models', 'one of them did not answer with a table');
  return prediction;
}

/** Reads a table in the layout of `predictionTable`. With no probabilities in it, `outputs` is empty. */
function readOutcome(goal: Goal, truth: Truth, table: Table): Outcome {
  const outputs = readOutputs(goal, table);
  if (outputs && (!isClassification(goal) || !findNamed(table.columns, PREDICTION))) {
    return { ...truth, goal, outputs, predicted: decide(goal, outputs) };
  }
  const column = findColumn(table, PREDICTION, 'predictions');
  const { goal: wider, labels: predicted } = readLabels(goal, column);
  const missing = predicted.findIndex(Number.isNaN);
  if (missing >= 0) throw cellError(column, missing, 'is not a class');
  return { ...truth, goal: wider, predicted, outputs: readOutputs(wider, table) ?? new Float64Array(0) };
}

export async function scoreOnValidation(
  saved: SavedPredictor,
  problem: TabularProblem,
  runtime: Runtime,
): Promise<Record<string, number>> {
  const { goal, spec, validation } = problem;
  if (!validation) throw invalidInput('validation_data', 'there is none to score on');
  const { table } = await withPredictor(saved, runtime, (predictor) => predictTable(predictor, validation.table, {}));
  const outcome = readOutcome(goal, { labels: validation.labels, weights: validation.weights }, table);
  return scoreOutcome(outcome, reportedMetrics(goal, spec));
}

/** The goal that a table of predictions was made for. Its classes need not all occur in the target column. */
function goalOf(spec: ProblemSpec, target: Column, predictions: Table): Goal {
  const names = predictions.columns.map((column) => column.name);
  const levels = names.map(Number).filter((level) => level > 0 && level < 1);
  if (levels.length > 0)
    return inferGoal(target, { ...spec, quantiles: spec.quantiles?.length ? spec.quantiles : levels });
  const classes = names.filter((name) => name.startsWith('p_')).map((name) => name.slice(2));
  const predicted = findNamed(predictions.columns, PREDICTION);
  if (classes.length === 0) {
    const fractional = predicted?.type === 'number' && !predicted.values.every(Number.isInteger);
    return inferGoal(target, fractional && spec.task === undefined ? { ...spec, task: 'regression' } : spec);
  }
  const type = predicted?.type ?? target.type;
  const named = convertColumn(textColumn(target.name, classes), type);
  const all = classes.length > 1 ? named : concatColumns([named, convertColumn(target, type)]);
  return inferGoal(all, { ...spec, categorical: [target.name] });
}

/** What the request sets, over the model's own problem. */
export function mergeSpecs(own: ProblemSpec, given: ProblemSpec): ProblemSpec {
  const isSet = ([key, value]: [string, unknown]): boolean =>
    (value ?? '') !== '' && !(Array.isArray(value) && value.length === 0) && !(key === 'task' && value === 'tabular');
  return { ...own, ...Object.fromEntries(Object.entries(given).filter(isSet)) };
}

/** The rows of `data` that have a label, with what was predicted for them. */
function readScored(
  data: Table,
  given: Table,
  spec: ProblemSpec,
): { outcome: Outcome; rows: Int32Array; table: Table } {
  const named = given.columns.flatMap(({ name }) => (name.startsWith('p_') ? [name.slice(2)] : []));
  const predictions = { ...given, columns: given.columns.map((column) => labelsAsWritten(given, column, named)) };
  const target = labelsAsWritten(data, findColumn(data, targetName(spec, data), 'data lacks the target'), named);
  const { goal, labels } = readLabels(withOptions(goalOf(spec, target, predictions), spec), target);
  const weightColumn = spec.weightColumn ? findNamed(data.columns, spec.weightColumn) : undefined;
  const weights = weightColumn && readWeights(weightColumn);
  const rows = usableRows({ labels, weights });
  if (rows.length === 0) throw invalidInput(`column ${quote(target.name)}`, 'has no label to score against');
  const truth = { labels: gather(labels, rows), weights: weights && gather(weights, rows) };
  const table = rows.length < labels.length ? takeRows(predictions, rows) : predictions;
  return { outcome: readOutcome(goal, truth, table), rows, table };
}

function scorePredictions(
  data: Table,
  predictions: Table,
  spec: ProblemSpec,
  { metrics: asked = [], perSeries, by }: EvaluationOptions,
): Omit<ModelScores, 'name' | 'predictSeconds'> {
  const { outcome, rows, table } = readScored(data, predictions, spec);
  const { goal, labels, weights } = outcome;
  const lacksInput = (name: string): boolean =>
    findTabularMetric(name, goal.kind, 'options.metrics').needsProbabilities && outcome.outputs.length === 0;
  const impossible = asked.find(lacksInput);
  if (impossible)
    throw invalidInput('options.metrics', `${quote(impossible)} needs the predictions' p_<class> columns`);
  const names = [...new Set([...reportedMetrics(goal, spec), ...asked])].filter((name) => !lacksInput(name));
  const details: JsonObject = {
    rows: rows.length,
    rows_left_out: data.rowCount - rows.length,
    weighted: Boolean(weights),
  };
  if (isClassification(goal)) {
    const { classes } = goal;
    details.classes = classes;
    details.confusion_matrix = confusionMatrix(labels, outcome.predicted, classes.length, weights);
  }
  const grouped = (column: string | undefined, field: string): Table | undefined =>
    column ? scoresByGroup(outcome, takeColumn(findColumn(data, column, field), rows), names) : undefined;
  return {
    metrics: {
      ...scoreOutcome(outcome, names),
      ...coverageScores(outcome, table),
      ...(spec.costs && { mean_cost: meanCost(outcome, spec.costs) }),
    },
    details,
    perSeries: grouped(perSeries ? spec.idColumn : undefined, 'problem.id_column'),
    slices: grouped(by, 'options.by'),
    calibration: calibrationTable(outcome),
  };
}

async function scoreModel(
  saved: SavedPredictor,
  spec: ProblemSpec,
  request: EvaluationRequest,
  context: WorkContext,
): Promise<Omit<ModelScores, 'name'>> {
  const data = tableIn(request.data);
  const { coverage, threshold, importance } = request.options;
  const deciding = { threshold, costs: threshold === undefined ? request.problem.costs : undefined };
  return withPredictor(saved, context.runtime, async (predictor) => {
    const start = performance.now();
    const { table, warnings = [] } = await predictTable(predictor, data, { ...deciding, coverage });
    const predictSeconds = (performance.now() - start) / 1000;
    for (const message of warnings) warn(context, message);
    const scores = { predictSeconds, ...scorePredictions(data, table, spec, request.options) };
    if (!importance) return scores;
    const sample = takeRows(data, spreadRows(data.rowCount, IMPORTANCE_ROWS));
    const { inputs } = saved.signature;
    const metric = spec.metric ?? Object.keys(scores.metrics)[0];
    const errorWith = async (input: number, order: Int32Array): Promise<number> => {
      const shuffled = findColumn(sample, inputs[input].name);
      const columns = sample.columns.map((column) => (column === shuffled ? takeColumn(column, order) : column));
      const answer = await predictTable(predictor, { ...sample, columns }, deciding);
      return errorOf(metric, readScored(sample, answer.table, spec).outcome);
    };
    const subject = { inputs, rowCount: sample.rowCount, metric, errorWith };
    const limits = { seed: context.seed, budget: new Budget(context) };
    return { ...scores, featureImportance: await shuffleEach(subject, limits, (note) => warn(context, note)) };
  });
}

export async function evaluateTables(request: EvaluationRequest, context: WorkContext): Promise<Evaluation> {
  const data = tableIn(request.data);
  for (const name of request.options.metrics ?? []) findTabularMetric(name, undefined, 'options.metrics');
  const specs = request.models.map(({ predictor }) => mergeSpecs(predictor.signature.problem, request.problem));
  const problem = specs[0] ?? mergeSpecs({}, request.problem);
  for (const spec of [problem, ...specs]) findColumn(data, targetName(spec, data), 'data lacks the target');
  if (request.problem.weightColumn) findColumn(data, request.problem.weightColumn, 'problem.weight_column');
  if (request.options.by) findColumn(data, request.options.by, 'options.by');
  if (request.options.perSeries && ![problem, ...specs].every(({ idColumn }) => idColumn)) {
    warn(context, 'options.per_series is ignored: for a table it needs problem.id_column (--id), to group the rows by');
  }
  const scores: ModelScores[] = [];
  for (const [i, { name, predictor }] of request.models.entries()) {
    scores.push({ name, ...(await scoreModel(predictor, specs[i], request, context)) });
  }
  for (const { name, table } of request.predictions) {
    if (table.rowCount !== data.rowCount) {
      throw invalidInput('predictions', `${quote(name)} has ${table.rowCount} rows, and the data has ${data.rowCount}`);
    }
    scores.push({ name, predictSeconds: 0, ...scorePredictions(data, table, problem, request.options) });
  }
  return { scores, problem, options: request.options, dataFingerprint: fingerprint(request.data) };
}

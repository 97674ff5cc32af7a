import { type Runtime, type WorkContext, warn } from '../../core/context.js';
import { withPredictor } from '../../core/load.js';
import type { SavedPredictor } from '../../core/predictor.js';
import type { ProblemSpec } from '../../core/problem.js';
import type { Evaluation, EvaluationOptions, EvaluationRequest, ModelScores } from '../../core/task.js';
import { findColumn, findNamed, textColumn } from '../../data/columns.js';
import { cellError, convertColumn } from '../../data/convert.js';
import { tableIn } from '../../data/dataset.js';
import { fingerprint } from '../../data/fingerprint.js';
import { concatColumns, takeColumn, takeRows } from '../../data/rows.js';
import type { Column, Table } from '../../data/table.js';
import { gather } from '../../math/indices.js';
import { confusionMatrix } from '../../math/ranks.js';
import { invalidInput, quote } from '../../support/errors.js';
import type { JsonObject } from '../../support/json.js';
import { labelsAsWritten } from './columns.js';
import { type Goal, inferGoal, isClassification, readLabels } from './goal.js';
import { findTabularMetric, type Outcome } from './metrics.js';
import { withOptions } from './options.js';
import { PREDICTION, readOutputs } from './predictions.js';
import { readWeights, type TabularProblem, targetName, usableRows } from './problem.js';
import { scoresByGroup } from './scores-by-group.js';
import { decide, reportedMetrics, scoreOutcome, type Truth } from './scoring.js';

async function predictTable(
  saved: SavedPredictor,
  table: Table,
  runtime: Runtime,
): Promise<{ table: Table; seconds: number; warnings?: string[] }> {
  return withPredictor(saved, runtime, async (predictor) => {
    const start = performance.now();
    const prediction = await predictor.predict({ kind: 'table', table }, {});
    if (prediction.kind !== 'table')
      throw invalidInput('models', `${quote(saved.estimator)} did not answer with a table`);
    return { table: prediction.table, seconds: (performance.now() - start) / 1000, warnings: prediction.warnings };
  });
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
  const { table } = await predictTable(saved, validation.table, runtime);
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

function scorePredictions(
  data: Table,
  given: Table,
  spec: ProblemSpec,
  { metrics: asked = [], perSeries }: EvaluationOptions,
): Pick<ModelScores, 'metrics' | 'details' | 'perSeries'> {
  const named = given.columns.flatMap(({ name }) => (name.startsWith('p_') ? [name.slice(2)] : []));
  const predictions = { ...given, columns: given.columns.map((column) => labelsAsWritten(given, column, named)) };
  const target = labelsAsWritten(data, findColumn(data, targetName(spec, data), 'data lacks the target'), named);
  const { goal, labels } = readLabels(withOptions(goalOf(spec, target, predictions), spec), target);
  const weightColumn = spec.weightColumn ? findNamed(data.columns, spec.weightColumn) : undefined;
  const weights = weightColumn && readWeights(weightColumn);
  const rows = usableRows({ labels, weights });
  if (rows.length === 0) throw invalidInput(`column ${quote(target.name)}`, 'has no label to score against');
  const truth = { labels: gather(labels, rows), weights: weights && gather(weights, rows) };
  const outcome = readOutcome(goal, truth, rows.length < labels.length ? takeRows(predictions, rows) : predictions);

  const lacksInput = (name: string): boolean =>
    findTabularMetric(name, goal.kind, 'options.metrics').needsProbabilities && outcome.outputs.length === 0;
  const impossible = asked.find(lacksInput);
  if (impossible)
    throw invalidInput('options.metrics', `${quote(impossible)} needs the predictions' p_<class> columns`);
  const names = [...new Set([...reportedMetrics(goal, spec), ...asked])].filter((name) => !lacksInput(name));
  const details: JsonObject = {
    rows: rows.length,
    rows_left_out: labels.length - rows.length,
    weighted: Boolean(weights),
  };
  if (isClassification(goal)) {
    const { classes } = outcome.goal;
    details.classes = classes;
    details.confusion_matrix = confusionMatrix(truth.labels, outcome.predicted, classes.length, truth.weights);
  }
  const metrics = scoreOutcome(outcome, names);
  if (!perSeries || !spec.idColumn) return { metrics, details };
  const ids = takeColumn(findColumn(data, spec.idColumn, 'problem.id_column'), rows);
  return { metrics, details, perSeries: scoresByGroup(outcome, ids, names) };
}

export async function evaluateTables(request: EvaluationRequest, context: WorkContext): Promise<Evaluation> {
  const data = tableIn(request.data);
  for (const name of request.options.metrics ?? []) findTabularMetric(name, undefined, 'options.metrics');
  const specs = request.models.map(({ predictor }) => mergeSpecs(predictor.signature.problem, request.problem));
  const problem = specs[0] ?? mergeSpecs({}, request.problem);
  for (const spec of [problem, ...specs]) findColumn(data, targetName(spec, data), 'data lacks the target');
  if (request.problem.weightColumn) findColumn(data, request.problem.weightColumn, 'problem.weight_column');
  if (request.options.perSeries && ![problem, ...specs].every(({ idColumn }) => idColumn)) {
    warn(context, 'options.per_series is ignored: for a table it needs problem.id_column (--id), to group the rows by');
  }
  const scores: ModelScores[] = [];
  for (const [i, { name, predictor }] of request.models.entries()) {
    const { table, seconds, warnings = [] } = await predictTable(predictor, data, context.runtime);
    for (const warning of warnings) warn(context, warning);
    scores.push({ name, predictSeconds: seconds, ...scorePredictions(data, table, specs[i], request.options) });
  }
  for (const { name, table } of request.predictions) {
    if (table.rowCount !== data.rowCount) {
      throw invalidInput('predictions', `${quote(name)} has ${table.rowCount} rows, and the data has ${data.rowCount}`);
    }
    scores.push({ name, predictSeconds: 0, ...scorePredictions(data, table, problem, request.options) });
  }
  return { scores, problem, options: request.options, dataFingerprint: fingerprint(request.data) };
}

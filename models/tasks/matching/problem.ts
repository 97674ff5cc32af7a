import { type WorkContext, warn } from '../../core/context.js';
import { checkValidationFraction, type Problem, type ProblemSpec } from '../../core/problem.js';
import type { TrainingData } from '../../core/task.js';
import { findColumn, findNamed } from '../../data/columns.js';
import { tableIn } from '../../data/dataset.js';
import { fileShape } from '../../data/images/files.js';
import type { Column, Table } from '../../data/table.js';
import { spreadRows } from '../../math/indices.js';
import { checkMedium, EntryList, type Medium, mediumOf } from '../../pretrained/encoders/entries.js';
import { invalidInput, listChoices, quote } from '../../support/errors.js';
import { deriveSeed, Random } from '../../support/random.js';
import { readWeights, targetName, usableRows } from '../tabular/problem.js';
import { inferMatchGoal, type MatchGoal, positiveLabelOf, readMatchLabels } from './goal.js';
import { checkMetrics, DEFAULT_METRICS } from './metrics.js';

/** Some rows of a table. The columns stay whole, so that errors name the user's own row numbers. */
export interface PairRows {
  query: Column;
  response: Column;
  /** For each row of the columns. Where there is no target, every pair is a match. */
  labels: Float64Array;
  weights?: Float64Array;
  rows: Int32Array;
}

export interface MatchingProblem extends Problem {
  task: 'matching';
  medium: Medium;
  goal: MatchGoal;
  /** The request with everything inferred filled in. */
  spec: ProblemSpec;
  train: PairRows;
  validation?: PairRows;
}

/** Pairs by the ids of their entries. */
export interface Pairs {
  queries: number[];
  responses: number[];
  labels: number[];
  weights: number[];
}

/** Of the query and of the response. */
export const ROLES = ['query', 'passage'] as const;

const VALIDATION_SHARE = 0.1;
const MOST_HELD_OUT = 1000;
const FEWEST_TO_SPLIT = 10;

export function pairsOf({ query, response, labels, weights, rows }: PairRows, list: EntryList): Pairs {
  return {
    queries: list.add(query, rows, ROLES[0]),
    responses: list.add(response, rows, ROLES[1]),
    labels: Array.from(rows, (row) => labels[row]),
    weights: Array.from(rows, (row) => weights?.[row] ?? 1),
  };
}

/** At most `most` pairs, evenly spread. They have two labels if the whole has, since most metrics need that. */
export function thinPairs({ queries, responses, labels, weights }: Pairs, most: number): Pairs {
  const places = spreadRows(labels.length, most);
  const first = labels[places[0]];
  const other = labels.findIndex((label) => label !== first);
  if (other >= 0 && places.every((place) => labels[place] === first)) places[0] = other;
  const take = (values: number[]): number[] => Array.from(places, (place) => values[place]);
  return { queries: take(queries), responses: take(responses), labels: take(labels), weights: take(weights) };
}

export function targetColumn(table: Table, spec: ProblemSpec): Column | undefined {
  return spec.targets?.length ? findColumn(table, targetName(spec, table), 'problem.targets') : undefined;
}

function sideColumn(table: Table, name: string | undefined, field: string): Column {
  if (name) return findColumn(table, name, field);
  const names = listChoices(table.columns.map((column) => column.name));
  throw invalidInput(field, `name the column that holds this side of each pair; valid choices: ${names}`);
}

/** The rows that have a label and some weight. */
export function readPairRows(table: Table, spec: ProblemSpec, goal: MatchGoal, field: string): PairRows {
  const query = sideColumn(table, spec.queryColumn, 'problem.query_column');
  const response = checkMedium(sideColumn(table, spec.responseColumn, 'problem.response_column'), mediumOf(query));
  if (query === response) throw invalidInput('problem.response_column', `${quote(query.name)} is the query column`);
  const labels =
    goal.kind === 'pairs'
      ? new Float64Array(table.rowCount).fill(1)
      : readMatchLabels(goal, findColumn(table, goal.target.name, `${field} lacks the target`));
  const weightColumn = spec.weightColumn ? findNamed(table.columns, spec.weightColumn) : undefined;
  const weights = weightColumn && readWeights(weightColumn);
  const rows = usableRows({ labels, weights });
  if (rows.length === 0) throw invalidInput(field, 'has no pair with a label and a weight above 0');
  return { query, response, labels, weights, rows };
}

async function checkImageHeaders(pairs: PairRows): Promise<void> {
  const list = new EntryList();
  pairsOf(pairs, list);
  for (const { column, row } of list.entries) if (column.type === 'bytes') await fileShape(column, row);
}

export async function prepareMatching(
  given: TrainingData,
  spec: ProblemSpec,
  context: WorkContext,
): Promise<MatchingProblem> {
  const table = tableIn(given.data);
  const target = targetColumn(table, spec);
  const goal = inferMatchGoal(target, spec);
  const metric = spec.metric || DEFAULT_METRICS[goal.kind];
  checkMetrics([metric], goal.kind, 'problem.metric');
  checkMetrics(spec.extraMetrics ?? [], goal.kind, 'problem.extra_metrics');
  checkValidationFraction(spec);
  if (spec.weightColumn) findColumn(table, spec.weightColumn, 'problem.weight_column');
  const read = async (source: Table, field: string): Promise<PairRows> => {
    const pairs = readPairRows(source, spec, goal, field);
    const leftOut = source.rowCount - pairs.rows.length;
    if (leftOut) warn(context, `left out ${leftOut} rows of ${field}, which have no label or a weight of 0`);
    if (mediumOf(pairs.query) === 'image') await checkImageHeaders(pairs);
    return pairs;
  };
  const train = await read(table, 'data');
  if (train.rows.length < 2) throw invalidInput('data', `needs at least 2 pairs, got ${train.rows.length}`);
  const medium = mediumOf(train.query);
  const validation =
    given.validationData && (await read(tableIn(given.validationData, 'validation_data'), 'validation_data'));
  if (validation) checkMedium(validation.query, medium);
  if (given.testData) checkMedium((await read(tableIn(given.testData, 'test_data'), 'test_data')).query, medium);
  const filled: ProblemSpec = {
    ...spec,
    task: 'matching',
    metric,
    queryColumn: train.query.name,
    responseColumn: train.response.name,
    targets: target && [target.name],
    positiveLabel: positiveLabelOf(goal),
  };
  return { task: 'matching', metric, medium, goal, spec: filled, train, validation };
}

/** Holds out rows that are spread evenly over the labels. A handful of pairs is validated on itself. */
export function holdOutPairs(problem: MatchingProblem, seed: number): MatchingProblem & { validation: PairRows } {
  const { train, validation, spec } = problem;
  const count = train.rows.length;
  if (validation || count < FEWEST_TO_SPLIT) return { ...problem, validation: validation ?? train };
  const share = spec.validationFraction ?? Math.min(VALIDATION_SHARE, MOST_HELD_OUT / count);
  const size = Math.min(count - 2, Math.max(2, Math.round(share * count)));
  const shuffled = new Random(deriveSeed(seed, 'hold out')).shuffle(Array.from(train.rows));
  const byLabel = shuffled.sort((a, b) => train.labels[a] - train.labels[b]);
  const picks = Array.from({ length: size }, (_, i) => Math.floor(((i + 0.5) * count) / size));
  const labelAt = (place: number): number => train.labels[byLabel[place]];
  // A rare label falls between even picks. It gives up one row, if that leaves it one to learn from.
  const common = labelAt(picks[0]);
  if (labelAt(picks[size - 1]) === common) {
    if (labelAt(count - 2) !== common) picks[size - 1] = count - 1;
    else if (labelAt(1) !== common) picks[0] = 0;
  }
  const held = new Set(picks.map((place) => byLabel[place]));
  const part = (isHeld: boolean): PairRows => ({
    ...train,
    rows: train.rows.filter((row) => held.has(row) === isHeld),
  });
  return { ...problem, train: part(false), validation: part(true) };
}

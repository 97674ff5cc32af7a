import { type WorkContext, warn } from '../../core/context.js';
import type { ProblemSpec } from '../../core/problem.js';
import type { Evaluation, EvaluationRequest, ModelScores } from '../../core/task.js';
import { findColumn, textAt } from '../../data/columns.js';
import { tableIn } from '../../data/dataset.js';
import { fingerprint } from '../../data/fingerprint.js';
import type { Column, Table } from '../../data/table.js';
import { indices } from '../../math/indices.js';
import { checkMedium, EntryList } from '../../pretrained/encoders/entries.js';
import { invalidInput, quote, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { contentColumn } from './items.js';
import { DEFAULT_TOP_K, openSearcher } from './predictor.js';
import { ID, type IndexState, QUERY, SEARCH } from './state.js';

const discountedGain = (ranks: number[]): number => ranks.reduce((sum, rank) => sum + 1 / Math.log2(rank + 1), 0);

/** Of one query: the ranks, from 1, at which relevant items came among the first k, and how many there are in all. */
export const SEARCH_METRICS: Record<string, (ranks: number[], relevant: number, k: number) => number> = {
  mrr: (ranks) => (ranks.length > 0 ? 1 / ranks[0] : 0),
  recall_at_k: (ranks, relevant) => ranks.length / relevant,
  ndcg: (ranks, relevant, k) =>
    discountedGain(ranks) / discountedGain(Array.from({ length: Math.min(relevant, k) }, (_, i) => i + 1)),
};

export function checkMetrics(names: string[], field: string): void {
  const unknown = names.find((name) => !Object.hasOwn(SEARCH_METRICS, name));
  if (unknown !== undefined) throw unknownName(field, 'metric', unknown, Object.keys(SEARCH_METRICS));
}

function idsAt(column: Column, row: number): string[] {
  if (column.type !== 'list') return [textAt(column, row).trim()].filter(Boolean);
  const first = column.offsets[row];
  return Array.from(indices(column.offsets[row + 1] - first)).flatMap((i) => idsAt(column.items, first + i));
}

/** Rows with the same query are one query. */
function readJudgements(table: Table, spec: ProblemSpec, state: IndexState) {
  if ((spec.targets?.length ?? 0) > 1) throw invalidInput('problem.targets', 'name one column of relevant ids');
  const target = findColumn(table, spec.targets?.[0] ?? state.idColumn ?? ID, 'problem.targets');
  const { medium } = state.encoder;
  const others = table.columns.filter((column) => column !== target);
  const queries = spec.queryColumn
    ? checkMedium(findColumn(table, spec.queryColumn, 'problem.query_column'), medium)
    : contentColumn(others, medium, [QUERY, state.column], 'problem.query_column');
  const judged = indices(table.rowCount).filter((row) => idsAt(target, row).length > 0);
  const list = new EntryList();
  const relevant: Set<string>[] = [];
  for (const [i, query] of list.add(queries, judged).entries()) {
    relevant[query] ??= new Set();
    for (const id of idsAt(target, judged[i])) relevant[query].add(id);
  }
  return {
    target,
    queries,
    relevant,
    rows: list.entries.map(({ row }) => row),
    leftOut: table.rowCount - judged.length,
  };
}

export async function evaluateIndexes(request: EvaluationRequest, context: WorkContext): Promise<Evaluation> {
  const table = tableIn(request.data);
  const { metrics: asked = [], topK = DEFAULT_TOP_K } = request.options;
  checkMetrics(asked, 'options.metrics');
  if (!(Number.isInteger(topK) && topK >= 1)) throw invalidInput('options.top_k', `must be 1 or more, got ${topK}`);
  checkLimit('max-classes', topK, 'options.top_k');
  if (request.predictions.length > 0) throw invalidInput('predictions', 'cannot be scored for search; name an index');
  let problem: ProblemSpec = { ...request.problem, task: SEARCH };
  const scores: ModelScores[] = [];
  for (const { name, predictor } of request.models) {
    const state = predictor.state as IndexState;
    const { target, queries, relevant, rows, leftOut } = readJudgements(table, problem, state);
    problem = { ...problem, targets: [target.name], queryColumn: queries.name };
    const held = new Set(state.ids);
    const wanted = [...new Set(relevant.flatMap((ids) => [...ids]))];
    const absent = wanted.filter((id) => !held.has(id));
    if (absent.length === wanted.length) {
      throw invalidInput(`column ${quote(target.name)}`, `has no id of ${quote(name)}, such as ${quote(state.ids[0])}`);
    }
    if (absent.length > 0) {
      warn(context, `${absent.length} relevant ids are not in ${quote(name)} and count as missed: ${quote(absent)}`);
    }
    const { search, release } = await openSearcher(state, context.runtime);
    const start = performance.now();
    const { rankings, warnings } = await search(queries, rows, topK).finally(release);
    const predictSeconds = (performance.now() - start) / 1000;
    for (const message of warnings) warn(context, message);
    const ranks = rankings.map((hits, query) =>
      hits.flatMap(({ place }, i) => (relevant[query].has(state.ids[place]) ? [i + 1] : [])),
    );
    const means = Object.entries(SEARCH_METRICS).map(([metric, score]) => [
      metric,
      ranks.reduce((sum, own, query) => sum + score(own, relevant[query].size, topK), 0) / ranks.length,
    ]);
    const details = { queries: rows.length, rows_left_out: leftOut, ids_not_in_index: absent.length };
    scores.push({ name, metrics: Object.fromEntries(means), predictSeconds, details });
  }
  return { scores, problem, options: { ...request.options, topK }, dataFingerprint: fingerprint(request.data) };
}

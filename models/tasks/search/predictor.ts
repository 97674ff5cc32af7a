import type { Runtime } from '../../core/context.js';
import type { Predictor } from '../../core/predictor.js';
import { listColumn, numberColumn, schemaOf, textColumn } from '../../data/columns.js';
import { tableIn } from '../../data/dataset.js';
import type { Column, ColumnSchema } from '../../data/table.js';
import { indices } from '../../math/indices.js';
import { type Entry, EntryList, type Medium, oddTextWarnings, type Reader } from '../../pretrained/encoders/entries.js';
import { applyHead, type Head } from '../../pretrained/encoders/heads.js';
import { unitVector } from '../../pretrained/encoders/pooling.js';
import { openEncoder } from '../../pretrained/encoders/readers.js';
import { invalidInput, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { contentColumn } from './items.js';
import { type Hit, openNearest } from './nearest.js';
import { type IndexState, type Items, QUERY } from './state.js';

export const DEFAULT_TOP_K = 10;

export interface Searcher {
  /** The best `k` items for each of these rows, best first. */
  search(queries: Column, rows: ArrayLike<number>, k: number): Promise<{ rankings: Hit[][]; warnings: string[] }>;
  release(): Promise<void>;
}

async function rerank(reader: Reader, head: Head, query: Entry, hits: Hit[], texts: string[]): Promise<Hit[]> {
  const column = textColumn(
    'passage',
    hits.map(({ place }) => texts[place]),
  );
  const reading = await reader.read(hits.map((_, row) => ({ ...query, role: undefined, pair: { column, row } })));
  const embeddings = await reading.values([...hits.keys()]);
  const scored = hits.map(({ place }, i) => ({ place, score: applyHead(head, embeddings[i])[0] }));
  return scored.sort((a, b) => b.score - a.score);
}

export async function openSearcher(state: IndexState, runtime: Runtime): Promise<Searcher> {
  const { reranker, rerankDepth, contents } = state;
  const nearest = await openNearest(state);
  const reader = await openEncoder(state.encoder, runtime);
  const pairReader =
    reranker &&
    (await openEncoder(reranker, runtime).catch(async (error) => {
      await reader.release?.();
      throw error;
    }));
  return {
    async search(queries, rows, k) {
      const depth = Math.min(contents.length, reranker ? Math.max(k, rerankDepth) : k);
      checkLimit('max-output-values', rows.length * (state.width + depth), 'values computed to search');
      const list = new EntryList(true);
      const ids = list.add(queries, rows, 'query');
      const reading = await reader.read(list.entries);
      const distinct: Hit[][] = [];
      for (const [id, embedding] of (await reading.values([...list.entries.keys()])).entries()) {
        const hits = nearest(unitVector(embedding), depth);
        const ordered = pairReader ? await rerank(pairReader, reranker.head, list.entries[id], hits, contents) : hits;
        distinct.push(ordered.slice(0, k));
      }
      return { rankings: ids.map((id) => distinct[id]), warnings: oddTextWarnings(list.entries, reading, ids) };
    },
    async release() {
      await reader.release?.();
      await pairReader?.release?.();
    },
  };
}

function answerColumns(
  { ids, contents }: Pick<Items, 'ids' | 'contents'>,
  medium: Medium,
  rankings: Hit[][],
): Column[] {
  const hits = rankings.flat();
  const lengths = rankings.map(({ length }) => length);
  const texts = (name: string, all: string[], chosen = hits): Column =>
    textColumn(
      name,
      chosen.map(({ place }) => all[place]),
    );
  const scores = hits.map(({ score }) => score);
  const firsts = rankings.map(([first]) => first);
  return [
    texts('prediction', ids, firsts),
    listColumn('top_ids', texts('id', ids), lengths),
    listColumn('top_scores', numberColumn('score', scores), lengths),
    ...(medium === 'text' ? [listColumn('top_texts', texts('text', contents), lengths)] : []),
  ];
}

export function answerSchema(medium: Medium): ColumnSchema[] {
  return schemaOf({ columns: answerColumns({ ids: [], contents: [] }, medium, []) });
}

export async function loadIndex(state: IndexState, runtime: Runtime): Promise<Predictor> {
  const { medium } = state.encoder;
  const names = answerSchema(medium).map(({ name }) => name);
  const { search, release } = await openSearcher(state, runtime);
  return {
    async predict(input, { topK = DEFAULT_TOP_K, outputs = [], candidates, member }) {
      if (candidates) throw invalidInput('candidates', 'an index searches its own items; leave them out');
      if (member) throw invalidInput('member', 'an index has none; leave it out');
      const unknown = outputs.find((name) => !names.includes(name));
      if (unknown !== undefined) throw unknownName('outputs', 'output', unknown, names);
      const { columns, rowCount } = tableIn(input);
      const queries = contentColumn(columns, medium, [QUERY, state.column], 'data');
      const { rankings, warnings } = await search(queries, indices(rowCount), topK);
      const all = answerColumns(state, medium, rankings);
      const chosen = outputs.length > 0 ? [...new Set(outputs)].map((name) => all[names.indexOf(name)]) : all;
      return { kind: 'table', table: { rowCount, columns: chosen }, warnings };
    },
    dispose: release,
  };
}

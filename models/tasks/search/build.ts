import { setImmediate } from 'node:timers/promises';
import { shouldStop, type WorkContext, warn } from '../../core/context.js';
import type { Fitted, Signature } from '../../core/predictor.js';
import { chunksOf } from '../../pretrained/encoders/batches.js';
import type { StoredEncoder } from '../../pretrained/encoders/encoder.js';
import { unitVector } from '../../pretrained/encoders/pooling.js';
import { openEncoder } from '../../pretrained/encoders/readers.js';
import { FitserveError, invalidInput } from '../../support/errors.js';
import { buildGraph, type Graph } from './hnsw.js';
import { type Collection, collectItems, type SearchProblem } from './items.js';
import { answerSchema } from './predictor.js';
import { embedAlike, findBase, type IndexHyperparameters, MOST_SEARCHED_EXACTLY, settingsOf } from './settings.js';
import { ID, type IndexState, type Items, QUERY, SEARCH } from './state.js';

/** Enough texts to sort into even batches, and few enough of either to look at the clock every few seconds. */
const EMBEDDED_AT_ONCE = { text: 256, image: 32 };
const REPORT_EVERY_MS = 1000;

/** Reports progress, and fails when told to stop: part of an index would silently miss items. */
function reporter(context: WorkContext, source: string): (progress: number) => Promise<void> {
  let last = -Infinity;
  let step = 0;
  return async (progress) => {
    await setImmediate();
    if (shouldStop(context)) {
      const problem = `stopped after ${Math.floor(100 * progress)}% of the ${source}, and stored nothing`;
      throw new FitserveError('failed-precondition', `${problem}; allow more time, or add the items in parts`);
    }
    if (performance.now() - last < REPORT_EVERY_MS) return;
    last = performance.now();
    context.emit({ kind: 'step', step: step++, metrics: {}, progress, source });
  };
}

/** Copies what `earlier` has, and embeds each other content once. */
async function embedItems(
  { contents, source }: Collection,
  encoder: StoredEncoder,
  earlier: IndexState | undefined,
  context: WorkContext,
): Promise<{ vectors: Float32Array; embedded: number }> {
  const { width } = encoder;
  const vectors = new Float32Array(contents.length * width);
  const known = new Map(earlier?.contents.map((content, place) => [content, place]));
  const waiting = new Map<string, number[]>();
  for (const [place, content] of contents.entries()) {
    const from = known.get(content);
    if (earlier && from !== undefined) {
      vectors.set(earlier.vectors.subarray(from * width, (from + 1) * width), place * width);
    } else if (!waiting.get(content)?.push(place)) waiting.set(content, [place]);
  }
  if (!source || waiting.size === 0) return { vectors, embedded: 0 };
  const { column, rows } = source;
  const report = reporter(context, 'embedding');
  const chunks = chunksOf([...waiting], EMBEDDED_AT_ONCE[encoder.medium]);
  const reader = await openEncoder(encoder, context.runtime);
  let cut = 0;
  try {
    for (const [done, chunk] of chunks.entries()) {
      await report(done / chunks.length);
      const reading = await reader.read(
        chunk.map(([content]) => ({ column, row: rows.get(content) as number, role: 'passage' })),
      );
      cut += reading.cut?.ids.size ?? 0;
      for (const [i, embedding] of (await reading.values([...chunk.keys()])).entries()) {
        const unit = unitVector(embedding);
        for (const place of chunk[i][1]) vectors.set(unit, place * width);
      }
    }
  } finally {
    await reader.release?.();
  }
  if (cut > 0) warn(context, `${cut} passages are too long for the encoder, and are found only by their beginnings`);
  return { vectors, embedded: waiting.size };
}

/** The earlier graph with its nodes pointing at the new places. A node whose item has changed counts as removed. */
function carriedGraph({ graph, ids, contents }: IndexState, items: Items): Graph | undefined {
  if (!graph) return undefined;
  const placeOf = new Map(items.ids.map((id, place) => [id, place]));
  const places = graph.places.map((old) => {
    const place = placeOf.get(ids[old]);
    return place !== undefined && items.contents[place] === contents[old] ? place : -1;
  });
  return { ...graph, places };
}

function signatureOf({ encoder, column, idColumn }: IndexState): Signature {
  return {
    problem: { task: SEARCH, metric: 'mrr', idColumn, options: { column } },
    inputs: [{ name: QUERY, type: encoder.medium === 'text' ? 'text' : 'bytes' }],
    outputs: answerSchema(encoder.medium),
    labels: [{ name: idColumn ?? ID, type: 'text' }],
    steadyCost: false,
  };
}

export async function buildIndex(
  problem: SearchProblem,
  given: IndexHyperparameters,
  context: WorkContext,
): Promise<Fitted<IndexState>> {
  const changes = problem.update !== 'replace';
  const base = await findBase(given.base, changes, context);
  const inherited = changes || !given.encoder ? base : undefined;
  const settings = await settingsOf(given, inherited, context);
  const { encoder, method } = settings;
  const earlier = base && embedAlike(base.encoder, encoder) ? base : undefined;
  if (changes && !earlier) {
    const remedy = 'leave both out, or index all of the items again';
    throw invalidInput('hyperparameters.encoder', `the index has another encoder or passage prompt; ${remedy}`);
  }
  const { source, ...items } = collectItems(problem, encoder.medium, inherited, context);
  const { vectors, embedded } = await embedItems({ ...items, source }, encoder, earlier, context);
  const count = items.ids.length;
  const graph =
    method === 'hnsw' || (method === 'auto' && count > MOST_SEARCHED_EXACTLY)
      ? await buildGraph(vectors, encoder.width, earlier && carriedGraph(earlier, items), reporter(context, 'graph'))
      : undefined;
  const state: IndexState = { ...settings, ...items, width: encoder.width, vectors, graph };
  const details = { items: count, embedded, method: graph ? 'hnsw' : 'exact', reranks: Boolean(settings.reranker) };
  const notes = [
    `Holds ${count} items, of which ${embedded} were embedded now. Search is ${graph ? 'approximate' : 'exact'}.`,
  ];
  return { signature: signatureOf(state), state, summary: { notes, details } };
}

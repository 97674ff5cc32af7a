// An approximate index: USearch's hierarchical navigable small world graph, over vectors in 8 bits.
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Index } from 'usearch';
import { FitserveError, messageOf } from '../../support/errors.js';

/** The library's defaults, which lie in the range that Malkov and Yashunin recommend. */
const CONNECTIVITY = 16;
const EXPANSION_ADD = 128;
/** Removed items stay in the graph as waypoints, and slow a search by about their share. */
const MOST_REMOVED = 0.2;
const ADDED_AT_ONCE = 2048;

export interface Graph {
  /** USearch's own file. */
  bytes: Uint8Array;
  /** The item at each node, or -1 if it has been removed. */
  places: Int32Array;
}

/** The library reads and writes only files. */
async function withFile<Result>(use: (path: string) => Promise<Result>): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), 'fitserve-index-'));
  try {
    return await use(join(folder, 'graph'));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function openIndex(width: number, bytes?: Uint8Array): Promise<Index> {
  const { Index, MetricKind, ScalarKind } = await import('usearch').catch((error) => {
    const problem = `approximate search cannot load here (${messageOf(error)}); index with method=exact`;
    throw new FitserveError('failed-precondition', problem);
  });
  // A search is as wide as the count that it asks for, so the least width is 1.
  const index = new Index(width, MetricKind.Cos, ScalarKind.I8, CONNECTIVITY, EXPANSION_ADD, 1);
  if (!bytes) return index;
  await withFile(async (path) => {
    await writeFile(path, bytes);
    try {
      index.load(path);
    } catch (error) {
      throw new FitserveError('corrupt-data', `the index's graph cannot be read: ${messageOf(error)}`);
    }
  });
  if (index.dimensions() !== width) throw new FitserveError('corrupt-data', "the index's graph has another width");
  return index;
}

/** Extends `earlier`, whose places must be those of `vectors`. One thread builds it, so that it repeats exactly. */
export async function buildGraph(
  vectors: Float32Array,
  width: number,
  earlier?: Graph,
  onProgress?: (share: number) => Promise<void>,
): Promise<Graph> {
  const removed = earlier?.places.filter((place) => place < 0).length ?? 0;
  const start = earlier && removed <= MOST_REMOVED * earlier.places.length ? earlier : undefined;
  const places = Array.from(start?.places ?? []);
  const present = new Set(places);
  const first = places.length;
  for (let place = 0; place < vectors.length / width; place++) if (!present.has(place)) places.push(place);
  if (start && places.length === first) return start;
  const index = await openIndex(width, start?.bytes);
  for (let node = first; node < places.length; node += ADDED_AT_ONCE) {
    await onProgress?.((node - first) / (places.length - first));
    const added = places.slice(node, node + ADDED_AT_ONCE);
    const batch = new Float32Array(added.length * width);
    for (const [i, place] of added.entries())
      batch.set(vectors.subarray(place * width, (place + 1) * width), i * width);
    const keys = BigUint64Array.from(added, (_, i) => BigInt(node + i));
    index.add(keys, batch, 1);
  }
  const file = await withFile((path) => {
    index.save(path);
    return readFile(path);
  });
  return { bytes: new Uint8Array(file.buffer, file.byteOffset, file.length), places: Int32Array.from(places) };
}

/** Gives the items among the `count` nodes that seem nearest, in that order. */
export async function openGraph(
  { bytes, places }: Graph,
  width: number,
): Promise<(query: Float32Array, count: number) => number[]> {
  const index = await openIndex(width, bytes);
  return (query, count) =>
    Array.from(index.search(query, count, 1).keys, (node) => places[Number(node)]).filter((place) => place >= 0);
}

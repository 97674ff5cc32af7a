import type { Series } from '../../../data/series.js';

/**
 * The indices of the series, grouped by item: the targets that share an id and their times. Merged requests may use
 * one id twice, so a target that comes again starts another item.
 */
export function indicesByItem(series: readonly Series[]): number[][] {
  const items: number[][] = [];
  const latest = new Map<string, { indices: number[]; targets: Set<number> }>();
  for (const [index, { id, start, values, target }] of series.entries()) {
    const key = `${start} ${values.length} ${id}`;
    let item = latest.get(key);
    if (!item || item.targets.has(target)) {
      item = { indices: [], targets: new Set() };
      latest.set(key, item);
      items.push(item.indices);
    }
    item.indices.push(index);
    item.targets.add(target);
  }
  return items;
}

/** Joins lists into batches of up to `size`. No list is split, so one that is longer is a batch of its own. */
export function batchesOf<Entry>(lists: Entry[][], size: number): Entry[][] {
  const batches: Entry[][] = [];
  for (const list of lists) {
    const batch = batches.at(-1);
    if (batch && batch.length + list.length <= size) batch.push(...list);
    else batches.push([...list]);
  }
  return batches;
}

// The pretrained models that estimators use by default. Only these are ever downloaded by a server.
import { type WorkContext, warn } from '../core/context.js';
import type { SavedPredictor } from '../core/predictor.js';
import { FitserveError, quote, unknownName } from '../support/errors.js';
import { BUILT_IN_ENTRIES } from './catalogue-entries.js';

export interface CatalogueEntry {
  name: string;
  description: string;
  /** An SPDX identifier. */
  licence: string;
  repository: string;
  commit: string;
  /** `hash` is as the hub lists it: the SHA-256 of a large file, or Git's hash of a small one. */
  files: readonly { path: string; size: number; hash: string }[];
}

const entries: CatalogueEntry[] = [...BUILT_IN_ENTRIES];

export function listCatalogue(): readonly CatalogueEntry[] {
  return entries;
}

export function addToCatalogue(entry: CatalogueEntry): void {
  if (entries.some(({ name }) => name === entry.name)) {
    throw new FitserveError('already-exists', `the catalogue already has ${quote(entry.name)}`);
  }
  entries.push(entry);
}

export function findCatalogueEntry(name: string): CatalogueEntry {
  const entry = entries.find((candidate) => candidate.name === name);
  if (entry) return entry;
  const names = entries.map((candidate) => candidate.name);
  throw unknownName('name', 'pretrained model', name, names);
}

/** For work that can do without them. One warning names all that cannot be had, and why. */
export async function availablePretrained(
  names: readonly string[],
  context: Pick<WorkContext, 'pretrained' | 'emit'>,
): Promise<Map<string, SavedPredictor>> {
  const found = new Map<string, SavedPredictor>();
  let reason: string | undefined;
  for (const name of names) {
    try {
      found.set(name, await context.pretrained(name));
    } catch (error) {
      if (!(error instanceof FitserveError) || error.kind === 'unavailable') throw error;
      reason ??= error.message;
    }
  }
  const lacking = names.filter((name) => !found.has(name));
  if (reason) warn(context, `training without the pretrained ${lacking.map(quote).join(' and ')}: ${reason}`);
  return found;
}

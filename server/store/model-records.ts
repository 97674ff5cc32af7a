import { FitserveError, listChoices, quote, type SavedPredictor } from '../../models/index.js';
import type { Blobs } from './blobs/blobs.js';
import type { ModelReference } from './names.js';

export type ModelDescription = Omit<SavedPredictor, 'state'>;

/** A predictor that has been written to a blob, and has no name yet. */
export interface ModelArtifact {
  /** `blobs.get<SavedPredictor>(blob)` reads it. */
  blob: string;
  sizeBytes: number;
  description: ModelDescription;
}

export interface AliasTarget {
  version: number;
  weight: number;
}

export interface Alias {
  name: string;
  targets: AliasTarget[];
}

export interface ModelVersion extends ModelArtifact {
  name: string;
  version: number;
  /** The device that it asks for. */
  device?: string;
  jobId?: string;
  createTime: number;
  /** Those that send traffic to this version. */
  aliases: Alias[];
}

/** Enough to route any reference to one model with no further query. */
export interface ModelRoutes {
  name: string;
  /** Newest first, and never empty. */
  versions: number[];
  aliases: Alias[];
}

export async function writeModelArtifact(blobs: Blobs, predictor: SavedPredictor): Promise<ModelArtifact> {
  const { state: _, ...description } = predictor;
  const { key, sizeBytes } = await blobs.put('models', predictor);
  return { blob: key, sizeBytes, description };
}

/** The versions that a reference sends traffic to, heaviest first. */
export function targetsOf(routes: ModelRoutes, { version, alias }: ModelReference): AliasTarget[] {
  const missing = (what: string, choices: unknown[]): FitserveError =>
    new FitserveError('not-found', `model ${quote(routes.name)} has no ${what}; it has: ${listChoices(choices)}`);
  if (alias !== undefined) {
    const found = routes.aliases.find(({ name }) => name === alias);
    if (found) return found.targets;
    const names = routes.aliases.map(({ name }) => name);
    throw missing(`alias ${quote(alias)}`, names);
  }
  if (version !== undefined && !routes.versions.includes(version)) throw missing(`version ${version}`, routes.versions);
  return [{ version: version ?? routes.versions[0], weight: 1 }];
}

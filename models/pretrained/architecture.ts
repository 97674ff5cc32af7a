import type { Runtime } from '../core/context.js';
import type { SavedPredictor } from '../core/predictor.js';
import { FitserveError, quote } from '../support/errors.js';
import type { JsonObject } from '../support/json.js';
import type { ModelFiles } from './files.js';

/** A kind of pretrained network that can be imported from a folder with `config.json` and safetensors. */
export interface Architecture {
  readonly name: string;
  /** Takes the values of `config.json`, unchecked. */
  recognises(config: JsonObject): boolean;
  /** Makes a model that serves as it is, with its weights under `shareWeights`. It refuses what it would lose. */
  convert(files: ModelFiles, runtime: Runtime): Promise<SavedPredictor>;
}

const architectures: Architecture[] = [];

export function registerArchitectures(...added: Architecture[]): void {
  for (const architecture of added) {
    if (architectures.some(({ name }) => name === architecture.name)) {
      throw new FitserveError('already-exists', `there is already an architecture ${quote(architecture.name)}`);
    }
    architectures.push(architecture);
  }
}

export function listArchitectures(): readonly Architecture[] {
  return architectures;
}

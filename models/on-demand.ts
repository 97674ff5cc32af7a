// In place of index.ts, for a process that only opens models. One that serves ONNX files never loads the estimators.
import './imported/register.js';
import { IMPORTED } from './imported/tensor-model.js';
import type { SavedPredictor } from './predictor.js';

/** Resolves to `saved` once the code that opens it is registered. */
export async function withItsCode(saved: SavedPredictor): Promise<SavedPredictor> {
  if (saved.task !== IMPORTED) await import('./index.js');
  return saved;
}

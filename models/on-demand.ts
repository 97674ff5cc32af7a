// In place of index.ts, for a process that only opens models. One that serves ONNX files never loads the estimators.
import './interop/register.js';
import type { SavedPredictor } from './core/predictor.js';
import { IMPORTED } from './interop/tensor-model.js';

/** Resolves to `saved` once the code that opens it is registered. */
export async function withItsCode(saved: SavedPredictor): Promise<SavedPredictor> {
  if (saved.task !== IMPORTED) await import('./built-ins.js');
  return saved;
}

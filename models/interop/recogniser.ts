import type { Runtime } from '../core/context.js';
import type { ModelLoader } from '../core/estimator.js';
import type { SavedPredictor } from '../core/predictor.js';
import type { ModelFiles } from '../pretrained/files.js';
import { hasFreeFirstAxis, probeRows } from './probe-rows.js';
import type { ServingTraits, TensorModel } from './tensor-model.js';

/** One kind of file or folder that can be imported. */
export interface Recogniser {
  /** Completes "expected …", for the error about files that nothing recognises. */
  description: string;
  /** Gives nothing for files of another kind, and throws for damaged files of its own. */
  convert(files: ModelFiles, runtime: Runtime): Promise<SavedPredictor | undefined>;
}

/** Describes an opened model for the store, and closes it. Rows are probed unless `known` settles the matter. */
export async function saveTensorModel<State>(
  model: TensorModel,
  { task, name, format }: ModelLoader<State>,
  state: State,
  known: Partial<ServingTraits> = {},
): Promise<SavedPredictor<State>> {
  try {
    const { inputs, outputs, classes } = model;
    const details = {
      independent_rows: hasFreeFirstAxis(model) && (known.independent_rows ?? (await probeRows(model))),
      steady_cost: known.steady_cost ?? false,
      ...(classes && { classes }),
    };
    const signature = { problem: {}, inputs: [], outputs: [], tensors: { inputs, outputs } };
    return { task, estimator: name, format, hyperparameters: {}, signature, state, summary: { details } };
  } finally {
    await model.dispose?.();
  }
}

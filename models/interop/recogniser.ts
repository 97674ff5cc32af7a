import type { Runtime } from '../core/context.js';
import type { ModelLoader } from '../core/estimator.js';
import type { CallingConvention, SavedPredictor, Signature } from '../core/predictor.js';
import type { ModelFiles } from '../pretrained/files.js';
import { hasFreeFirstAxis, probeRows } from './probe-rows.js';
import type { TensorModel } from './tensor-model.js';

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
  known: Partial<CallingConvention> = {},
): Promise<SavedPredictor<State>> {
  try {
    const { inputs, outputs, classes } = model;
    const independentRows = hasFreeFirstAxis(model) && (known.independentRows ?? (await probeRows(model)));
    const signature: Signature = {
      steadyCost: false,
      ...known,
      takes: 'tensors',
      independentRows,
      problem: {},
      inputs: [],
      outputs: [],
      tensors: { inputs, outputs },
    };
    const details = {
      independent_rows: independentRows,
      steady_cost: known.steadyCost ?? false,
      ...(classes && { classes }),
    };
    return { task, estimator: name, format, hyperparameters: {}, signature, state, summary: { details } };
  } finally {
    await model.dispose?.();
  }
}

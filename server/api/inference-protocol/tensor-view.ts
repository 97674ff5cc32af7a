import {
  checkOutputNames,
  inputKindOf,
  type ModelInput,
  type NamedTensor,
  type Prediction,
  type PredictOptions,
  type Signature,
  type TensorSchema,
} from '../../../models/index.js';
import { seriesView } from './series-view.js';
import { tableView, tensorsOfTable } from './table-view.js';

/** A model as the Open Inference Protocol sees it: tensors in, tensors out. */
export interface TensorView {
  inputs: TensorSchema[];
  outputs: TensorSchema[];
  inputOf(tensors: NamedTensor[]): ModelInput;
  /** Checks the names of the outputs that were asked for, and adds to `options` what the model must know of them. */
  select(names: string[], options: PredictOptions): void;
  tensorsOf(prediction: Prediction): NamedTensor[];
}

const views = new WeakMap<Signature, TensorView>();

function directView(tensors: NonNullable<Signature['tensors']>): TensorView {
  return {
    // Clients such as perf_analyzer fill in every input that the metadata lists.
    inputs: tensors.inputs.filter(({ optional }) => !optional),
    outputs: tensors.outputs,
    inputOf: (given) => ({ kind: 'tensors', tensors: given }),
    select(names, options) {
      checkOutputNames(names, tensors.outputs);
      if (names.length < tensors.outputs.length) options.outputs = names;
    },
    tensorsOf: (prediction) => (prediction.kind === 'tensors' ? prediction.tensors : tensorsOfTable(prediction)),
  };
}

export function viewOf(signature: Signature): TensorView {
  let view = views.get(signature);
  if (!view) {
    const { tensors } = signature;
    view = tensors
      ? directView(tensors)
      : inputKindOf(signature) === 'series'
        ? seriesView(signature)
        : tableView(signature);
    views.set(signature, view);
  }
  return view;
}

// `reshape` in config.pbtxt: callers see a tensor in one shape, and the model has it in another.
import type { TensorSchema } from '../../../models/index.js';
import type { CatalogEntry } from '../../serving/catalog.js';
import type { Reshape } from '../../serving/repository/triton-config.js';
import { type TensorView, viewOf } from './tensor-view.js';

/** The free sizes of `from` fill those of `to`, in order. Nothing if `shape` does not fit `from`. */
function translate(shape: number[], from: number[], to: number[]): number[] | undefined {
  if (
    shape.length !== from.length ||
    from.some((size, axis) => size >= 0 && shape[axis] >= 0 && size !== shape[axis])
  ) {
    return undefined;
  }
  const free = shape.filter((_, axis) => from[axis] < 0);
  return to.map((size) => (size < 0 ? (free.shift() ?? -1) : size));
}

/** The model's tensors as the inference protocol shows them. */
export function reshapedView({ description, tensorSettings: settings }: CatalogEntry): TensorView {
  const view = viewOf(description.signature);
  if (!settings?.inputs.some(({ reshape }) => reshape) && !settings?.outputs.some(({ reshape }) => reshape))
    return view;
  const batch = settings.batched ? [-1] : [];
  const converter =
    (side: 'inputs' | 'outputs', from: keyof Reshape, to: keyof Reshape) =>
    <Tensor extends TensorSchema>(tensor: Tensor): Tensor => {
      const reshape = settings[side].find(({ name }) => name === tensor.name)?.reshape;
      const shape = reshape && translate(tensor.shape, [...batch, ...reshape[from]], [...batch, ...reshape[to]]);
      return shape ? { ...tensor, shape } : tensor;
    };
  const shownOutput = converter('outputs', 'shape', 'dims');
  return {
    ...view,
    inputs: view.inputs.map(converter('inputs', 'shape', 'dims')),
    outputs: view.outputs.map(shownOutput),
    inputOf: (tensors) => view.inputOf(tensors.map(converter('inputs', 'dims', 'shape'))),
    tensorsOf: (prediction) => view.tensorsOf(prediction).map(shownOutput),
  };
}

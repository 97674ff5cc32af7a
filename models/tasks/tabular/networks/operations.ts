// A layer list written out as plain steps, with repeats unrolled and the network's settings filled in.
import type { Activation } from './activations.js';
import type { Layer, LayerSettings } from './layer-list.js';

interface Window {
  size: number;
  stride: number;
}

/** A dense layer, or with a window a convolution. */
interface Linear {
  kind: 'linear';
  units: number;
  window?: Window & { padding: 'same' | 'valid' };
  l1: number;
  l2: number;
  /** For an output layer, whose weights start at zero: its first biases. */
  start?: number[];
}

export type Operation = {
  /** Unique for its kind: the layer's own name, or its type and number. */
  name: string;
  /** Where the layer is in the list, for errors. */
  field: string;
} & (
  | Linear
  | { kind: 'pooling'; mode: 'max' | 'average'; window?: Window }
  | { kind: 'dropout'; rate: number }
  | { kind: 'batch-norm' }
  | { kind: 'activation'; activation: Activation }
  | { kind: 'flatten' }
);

/** For the layers that do not say. `dropout` is for dense layers alone, and `width` multiplies all units and filters. */
export interface NetworkSettings extends LayerSettings {
  width?: number;
}

type Place = Pick<Operation, 'name' | 'field'>;

function weightedOperations(
  layer: Layer & { type: 'dense' | 'convolution' },
  all: NetworkSettings,
  place: Place,
): Operation[] {
  const isDense = layer.type === 'dense';
  const units = Math.max(1, Math.round((isDense ? layer.units : layer.filters) * (all.width ?? 1)));
  const window = isDense
    ? undefined
    : { size: layer.size ?? 3, stride: layer.stride ?? 1, padding: layer.padding ?? 'same' };
  const rate = layer.dropout ?? (isDense ? all.dropout : undefined);
  const operations: Operation[] = [
    { ...place, kind: 'linear', units, window, l1: layer.l1 ?? all.l1 ?? 0, l2: layer.l2 ?? all.l2 ?? 0 },
  ];
  if (layer.batch_norm ?? all.batch_norm) operations.push({ ...place, kind: 'batch-norm' });
  operations.push({ ...place, kind: 'activation', activation: layer.activation ?? all.activation ?? 'relu' });
  if (rate !== undefined) operations.push({ ...place, kind: 'dropout', rate });
  return operations;
}

function operationsOfLayer(layer: Exclude<Layer, { type: 'block' }>, all: NetworkSettings, place: Place): Operation[] {
  switch (layer.type) {
    case 'dense':
    case 'convolution':
      return weightedOperations(layer, all, place);
    case 'pooling': {
      const { mode = 'max', size = 2, stride = size } = layer;
      return [{ ...place, kind: 'pooling', mode, window: layer.global ? undefined : { size, stride } }];
    }
    case 'dropout':
      return [{ ...place, kind: 'dropout', rate: layer.rate }];
    case 'activation':
      return [{ ...place, kind: 'activation', activation: layer.activation ?? all.activation ?? 'relu' }];
    default:
      return [{ ...place, kind: layer.type }];
  }
}

/** A rising function and a maximum can change places, and the function then has fewer numbers to work on. */
function poolFirst(operations: Operation[]): Operation[] {
  for (let i = 1; i < operations.length; i++) {
    const [before, own] = [operations[i - 1], operations[i]];
    const rises = before.kind === 'activation' && before.activation !== 'gelu' && before.activation !== 'silu';
    if (rises && own.kind === 'pooling' && own.mode === 'max') operations.splice(i - 1, 2, own, before);
  }
  return operations;
}

/** `layers` comes from `readLayers`. */
export function operationsOf(
  layers: Layer[],
  all: NetworkSettings = {},
  field = 'hyperparameters.layers',
): Operation[] {
  // Other weights and state are kept under these.
  const taken = new Set(['output', 'embedding', 'response', 'optimizer']);
  const nameOf = ({ name, type }: Layer): string => {
    const stem = name ?? type.replace('-', '_');
    let free = name ?? `${stem}_1`;
    for (let number = 2; taken.has(free); number++) free = `${stem}_${number}`;
    taken.add(free);
    return free;
  };
  const unroll = (list: Layer[], outer: string): Operation[] =>
    list.flatMap((layer, i) =>
      Array.from({ length: layer.repeat ?? 1 }, () =>
        layer.type === 'block'
          ? unroll(layer.layers, `${outer}[${i}].layers`)
          : operationsOfLayer(layer, all, { name: nameOf(layer), field: `${outer}[${i}]` }),
      ).flat(),
    );
  return poolFirst(unroll(layers, field));
}

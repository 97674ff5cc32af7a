// Every encoder is a stem and a stack of layers. Serving runs them all, and fine-tuning splits the stack.
import type { Net, Tensor, Tensors } from '../../engine/index.js';
import { type BertShape, bertLayer, bertStem, type TokenLayout } from './bert.js';
import { type ResNetShape, resNetBlock, resNetStem } from './resnet.js';
import { type VitShape, vitLayer, vitStem } from './vit.js';

export type LayeredNetwork = BertShape | VitShape | ResNetShape;

export function runStem(net: Net, inputs: Tensors, network: LayeredNetwork): Tensor {
  if (network.family === 'bert') return bertStem(net, inputs, network);
  return network.family === 'vit'
    ? vitStem(net, inputs.pixel_values, network)
    : resNetStem(net, inputs.pixel_values, network);
}

/** The layers from `first` up to `end`. Only text has a layout. */
export function runLayers(
  net: Net,
  states: Tensor,
  layout: TokenLayout,
  network: LayeredNetwork,
  [first, end]: [number, number],
): Tensor {
  let x = states;
  for (let index = first; index < end; index++) {
    if (network.family === 'bert') x = bertLayer(net, x, index, network, layout);
    else x = network.family === 'vit' ? vitLayer(net, x, index, network) : resNetBlock(net, x, index, network);
  }
  return x;
}

/** Whether a weight is the pretrained network's own. */
export function belongsTo({ family }: LayeredNetwork, weight: string): boolean {
  return weight.startsWith(`${family}/`);
}

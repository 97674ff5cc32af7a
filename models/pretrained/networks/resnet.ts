// The residual network (He et al. 2016). Each batch normalisation is folded into its convolution, and so is frozen.
import { conv2d, type Net, type Tensor, tf } from '../../engine/index.js';

export interface Convolution {
  filters: number;
  size: number;
  stride: number;
}

export interface ResNetShape {
  family: 'resnet';
  /** The number of blocks. */
  layers: number;
  stem: Convolution;
  blocks: { path: Convolution[]; shortcut?: Convolution }[];
}

function convolve(net: Net, name: string, x: Tensor, { filters, size, stride }: Convolution): Tensor {
  return conv2d(net, `resnet/${name}`, x, filters, { size, strides: stride, padding: size >> 1 });
}

export function resNetStem(net: Net, pixels: Tensor, { stem }: ResNetShape): Tensor {
  return tf.maxPool(tf.relu(convolve(net, 'stem', pixels, stem)) as never, 3, 2, 1);
}

/** The last block gives the embedding: the mean of each channel. */
export function resNetBlock(net: Net, x: Tensor, index: number, { blocks }: ResNetShape): Tensor {
  const { path, shortcut } = blocks[index];
  const change = path.reduce((y, step, i) => convolve(net, `${index}/${i}`, i > 0 ? tf.relu(y) : y, step), x);
  const result = tf.relu(tf.add(change, shortcut ? convolve(net, `${index}/shortcut`, x, shortcut) : x));
  return index === blocks.length - 1 ? tf.mean(result, [1, 2]) : result;
}

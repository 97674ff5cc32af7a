// A layer list between a table's inputs and its target.
import {
  binaryCrossEntropy,
  crossEntropy,
  embedding,
  init,
  type Net,
  type Tensor,
  type Tensors,
  tf,
} from '../../../engine/index.js';
import type { Link } from '../../../training/losses.js';
import { applyLayers, flatten } from './apply-layers.js';
import { imageName } from './inputs.js';
import type { Layer } from './layer-list.js';
import { type NetworkSettings, type Operation, operationsOf } from './operations.js';

/** A network that no layer list describes. It gives [members, rows, outputs], and starts from the scores `base`. */
export type Body = (net: Net, inputs: { rows: Tensor; numbers?: Tensor }, base: ArrayLike<number>) => Tensor;

export interface Architecture {
  /** Takes the place of the operations. */
  body?: Body;
  /** What the image goes through alone. The other columns join it afterwards. */
  onImage: Operation[];
  /** The rest, with the output layer last. */
  onRows: Operation[];
  /** Rows and columns of the embedding table. */
  table: [number, number];
  link: Link;
}

const takesRows = (operation: Operation): boolean => operation.kind === 'linear' && !operation.window;

export function architectureOf(
  layers: Layer[],
  settings: NetworkSettings,
  { hasImage, table, link }: Pick<Architecture, 'table' | 'link'> & { hasImage: boolean },
): Architecture {
  const { l1 = 0, l2 = 0 } = settings;
  const operations: Operation[] = [
    ...operationsOf(layers, settings),
    { kind: 'linear', name: 'output', field: 'output', units: link.base.length, l1, l2, start: link.base },
  ];
  const join = hasImage ? operations.findIndex(takesRows) : 0;
  return { onImage: operations.slice(0, join), onRows: operations.slice(join), table, link };
}

export function joinColumns(parts: Tensor[]): Tensor {
  return parts.length > 1 ? tf.concat(parts, parts[0].rank - 1) : parts[0];
}

/** The images stacked as channels, if there are any, and the other inputs as flat rows. */
export function inputsOf(net: Net, tensors: Tensors, { table }: Architecture): { image?: Tensor; flat: Tensor[] } {
  const { numbers, categories } = tensors;
  const flat = numbers ? [numbers] : [];
  if (categories) flat.push(flatten(embedding(net, 'embedding', categories, table, init.normal(0.2))));
  const images: Tensor[] = [];
  while (tensors[imageName(images.length)]) images.push(tensors[imageName(images.length)]);
  return { image: images.length > 0 ? joinColumns(images) : undefined, flat };
}

/** A score for each output of the link. In training, also the penalties, and the rows of one member after another. */
export function scoresOf(
  net: Net,
  tensors: Tensors,
  architecture: Architecture,
): { scores: Tensor; penalties: Tensor[] } {
  const { image, flat } = inputsOf(net, tensors, architecture);
  if (architecture.body) {
    const { base } = architecture.link;
    const members = architecture.body(net, { rows: joinColumns(flat), numbers: tensors.numbers }, base);
    return { scores: net.training ? tf.reshape(members, [-1, base.length]) : tf.mean(members, 0), penalties: [] };
  }
  const seen = image && applyLayers(net, architecture.onImage, image);
  const rows = joinColumns(seen ? [flatten(seen.output), ...flat] : flat);
  const { output, penalties } = applyLayers(net, architecture.onRows, rows);
  return { scores: output, penalties: [...(seen?.penalties ?? []), ...penalties] };
}

/** Numeric labels are standardised by the link. */
function rowLosses(scores: Tensor, labels: Tensor, { loss }: Link): Tensor {
  if (loss.name === 'softmax') return crossEntropy(scores, labels);
  if (loss.name === 'logistic') return binaryCrossEntropy(tf.reshape(scores, [-1]), labels);
  const errors = tf.sub(tf.reshape(labels, [-1, 1]), scores);
  if (loss.name !== 'quantile') return tf.mean(tf.square(errors), 1);
  return tf.mean(tf.add(tf.mul(errors, tf.tensor1d(loss.levels)), tf.relu(tf.neg(errors))), 1);
}

export function batchLoss({ scores, penalties }: ReturnType<typeof scoresOf>, batch: Tensors, link: Link): Tensor {
  const members = scores.shape[0] / batch.label.shape[0];
  const repeated = (values: Tensor): Tensor => (members > 1 ? tf.tile(values, [members]) : values);
  const loss = tf.mean(tf.mul(rowLosses(scores, repeated(batch.label), link), repeated(batch.weight)));
  return penalties.reduce((sum, penalty) => tf.add(sum, penalty), loss);
}

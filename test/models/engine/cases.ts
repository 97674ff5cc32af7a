import {
  attend,
  binaryCrossEntropy,
  crossEntropy,
  differentiate,
  gelu,
  layerNormalize,
  logGamma,
  scan,
  specsOf,
  stopGradient,
  tf,
} from '../../../models/engine/index.js';
import { gruRecurrence, lstmRecurrence } from '../../../models/engine/recurrent.js';
import { randomArray } from './support.js';

/** A function of random tensors with these shapes, drawn from `range`. */
export interface Case {
  shapes: number[][];
  compute(...inputs);
  range?: [number, number];
  /** For a function that jumps, or whose gradient TensorFlow.js's CPU kernels cannot compute. */
  skip?: 'differences' | 'tfjs-gradient';
}

const ids = (values: number[], shape?: number[]) => tf.tensor(values, shape, 'int32');
const whole = (x) => tf.cast(tf.mul(x, 9), 'int32');
const flatten = (tensors) => tf.concat(tensors.map((tensor) => tf.reshape(tf.cast(tensor, 'float32'), [-1])));
const recurrent = ({ outputs, state }) => flatten([outputs, ...state]);

/** Shapes are written as in `2x3 3`, and a scalar's as `.`. */
function of(shapes: string, compute: Case['compute'], more: Partial<Case> = {}): Case {
  return {
    shapes: shapes.split(' ').map((shape) => (shape === '.' ? [] : shape.split('x').map(Number))),
    compute,
    ...more,
  };
}

function each(names: string, make: (name: string) => Case): Record<string, Case> {
  return Object.fromEntries(names.split(/\s+/).map((name) => [name, make(name)]));
}

const JUMPS = { skip: 'differences' } as const;

/** From a batch of 8, the CPU trains on another layout. */
function convolutions(batch: number): Record<string, Case> {
  const convolve = (image, filter, strides, pad, dilations = 1) =>
    of(`${batch}x${image} ${filter}`, (x, w) => tf.conv2d(x, w, strides, pad, 'NHWC', dilations), {
      skip: dilations > 1 ? 'tfjs-gradient' : undefined,
    });
  const pooled = (name, size) =>
    of(`${batch}x5x7x2 1x1x2x2`, (x, w) => tf[name](tf.conv2d(x, w, 1, 'same'), size, size, 'valid'));
  const cases = {
    valid: convolve('5x6x2', '3x2x2x3', 1, 'valid'),
    same: convolve('5x4x3', '3x2x3x2', 1, 'same'),
    'one channel': convolve('6x6x1', '3x3x1x2', 1, 'same'),
    'strided and same': convolve('6x7x2', '3x3x2x2', 2, 'same'),
    'strided past the end': convolve('8x7x2', '3x2x2x2', [2, 3], 'valid'),
    'padded beyond the filter': convolve('3x3x2', '2x2x2x2', 1, 2),
    dilated: convolve('7x7x2', '2x3x2x2', 1, 'same', 2),
    'then maxPool': pooled('maxPool', [2, 3]),
    'then avgPool': pooled('avgPool', [2, 3]),
    'then maxPool of ties': of(
      `${batch}x4x4x1`,
      (x) =>
        tf.maxPool(
          tf.conv2d(tf.add(x, stopGradient(tf.sub(tf.round(x), x))), tf.ones([1, 1, 1, 2]), 1, 'same'),
          2,
          2,
          'valid',
        ),
      { ...JUMPS, range: [0.3, 0.9] },
    ),
  };
  return Object.fromEntries(Object.entries(cases).map(([name, each]) => [`conv2d of ${batch}, ${name}`, each]));
}

export const CASES: Record<string, Case> = {
  ...each(
    'abs asinh atan cos cosh elu erf exp expm1 leakyRelu neg relu selu sigmoid sin sinh softplus square tan tanh clone',
    (name) => of('2x3', (x) => tf[name](x)),
  ),
  ...each('acos asin atanh log log1p reciprocal rsqrt sqrt', (name) =>
    of('2x3', (x) => tf[name](x), { range: [0.3, 0.8] }),
  ),
  ...each('ceil floor round sign step onesLike zerosLike', (name) => of('2x3', (x) => tf[name](tf.mul(x, 3)), JUMPS)),
  ...each('isNaN isInf isFinite', (name) => of('3', (x) => tf[name](tf.add(x, [NaN, -Infinity, 0])), JUMPS)),
  ...each('add sub mul div pow maximum minimum squaredDifference', (name) =>
    of('2x1x3 4x1', (a, b) => tf[name](a, b), { range: [0.5, 2] }),
  ),
  ...each('equal notEqual less lessEqual greater greaterEqual', (name) =>
    of('4x3 3', (a, b) => tf.mul(a, tf[name](tf.round(a), tf.round(b))), JUMPS),
  ),
  ...each('logicalAnd logicalOr logicalXor', (name) =>
    of('4x3 3', (a, b) => tf[name](tf.less(a, 0), tf.less(b, 0)), JUMPS),
  ),
  ...each('mod floorDiv', (name) => of('8', (x) => flatten([tf[name](x, 0.3), tf[name](whole(x), ids([4]))]), JUMPS)),
  ...each('sum mean max min prod logSumExp', (name) =>
    of('2x3x4', (x) => flatten([tf[name](x), tf[name](x, 1), tf[name](x, [0, -1], true)])),
  ),
  ...each('all any', (name) => of('6x2', (x) => tf[name](tf.greater(x, 0), 1), JUMPS)),
  ...each('argMax argMin', (name) => of('3x4', (x) => flatten([tf[name](x), tf[name](x, -1)]), JUMPS)),
  ...each('softmax logSoftmax', (name) => of('2x3x4', (x) => tf[name](x))),
  acosh: of('3', (x) => tf.acosh(x), { range: [1.5, 3] }),
  relu6: of('8', (x) => tf.relu6(x), { range: [-3, 9] }),
  clipByValue: of('8', (x) => tf.clipByValue(x, -0.5, 0.4)),
  'tiny arguments': of('4', (x) => tf.mul(tf.add(tf.log1p(tf.mul(x, 1e-9)), tf.expm1(tf.mul(x, 1e-9))), 1e9)),
  'product with a zero': of('2x3', (x) => tf.prod(tf.mul(x, [1, 0, 1]), 1)),
  addN: of('3 3 3', (...terms) => tf.addN(terms)),
  where: of('3x4 4 .', (a, b, c) => tf.where(tf.greater(a, b), a, c)),
  'where of booleans': of('8 8', (a, b) => tf.where(tf.less(a, b), tf.less(a, 0), tf.less(b, 0)), JUMPS),
  moments: of('5x3', (x) => flatten(Object.values(tf.moments(x, 0)))),
  norm: of('5x3', (x) => tf.norm(x, 2, 1)),
  cumsum: of('3x4', (x) => flatten([tf.cumsum(x), tf.cumsum(x, 1, true), tf.cumsum(x, 1, false, true)])),
  topk: of('2x5', (x) => tf.topk(x, 3).values),
  matMul: of('3x4 4x2', (a, b) => tf.matMul(a, b)),
  'matMul, a transposed': of('4x3 4x2', (a, b) => tf.matMul(a, b, true)),
  'matMul, b transposed': of('3x4 2x4', (a, b) => tf.matMul(a, b, false, true)),
  'matMul, batched and both transposed': of('2x4x3 2x5x4', (a, b) => tf.matMul(a, b, true, true)),
  'matMul, wide': of('3x2 2x256', (a, b) => tf.matMul(a, b)),
  'matMul, broadcast': of('2x3x4 4x2', (a, b) => tf.matMul(a, b)),
  reshape: of('2x6', (x) => tf.squeeze(tf.expandDims(tf.reshape(x, [3, -1]), -1))),
  transpose: of('2x3x4', (x) => tf.transpose(tf.transpose(x, [1, 2, 0]), [0, 2, 1])),
  slice: of('3x4x2', (x) => flatten([tf.slice(x, [1, 1], [2, -1]), tf.slice(x, 2)])),
  concat: of('2x3 2x1', (a, b) => tf.concat([a, b, a], -1)),
  split: of('2x6', (x) => tf.mul(tf.split(x, [1, -1, 2], 1)[1], tf.split(x, 2, -1)[0])),
  stack: of('2x3 2x3', (a, b) => tf.unstack(tf.stack([a, b], 1), 2)[1]),
  pad: of('3', (x) => tf.pad(x, [[1, 2]], 7)),
  tile: of('2x1x3', (x) => flatten([tf.tile(x, [2, 2, 1]), tf.broadcastTo(x, [2, 2, 4, 3])])),
  reverse: of('2x3x2', (x) => tf.reverse(x, [0, -2])),
  range: of('4', (x) => tf.mul(tf.add(x, tf.range(1, 9, 2)), tf.add(tf.range(0, 1, 0.25), tf.fill([4], 2)))),
  gather: of('4x3', (x) => tf.gather(x, ids([3, 0, 3, 1], [2, 2]))),
  'gather along an inner axis': of('2x4x3', (x) => tf.gather(x, ids([3, 0, 3]), 1)),
  'gather in each row': of('2x4x3', (x) => tf.gather(x, ids([3, 3, 0, 1], [2, 2]), 1, 1)),
  unsortedSegmentSum: of('4x2', (x) => tf.unsortedSegmentSum(x, ids([2, 0, 2, 0]), 3)),
  oneHot: of('3x4', (x) => tf.mul(x, tf.oneHot(ids([1, -1, 3]), 4, 5, 2))),
  ...convolutions(2),
  ...convolutions(8),
  conv1d: of('2x6x2 3x2x2', (x, filter) => tf.conv1d(x, filter, 1, 'same')),
  conv2dTranspose: of('2x3x3x2 3x3x3x2', (x, filter) => tf.conv2dTranspose(x, filter, [2, 6, 6, 3], 2, 'same')),
  ...each('maxPool avgPool', (name) =>
    of('2x5x6x2', (x) => flatten([tf[name](x, 2, 2, 'valid'), tf[name](x, [2, 3], 1, 'valid')])),
  ),
  'maxPool, padded': of('2x5x6x2', (x) => tf.maxPool(x, 3, 2, 'same')),
  // The gradient on TensorFlow.js's CPU backend counts the padding, which its forward pass does not.
  'avgPool, padded': of('2x5x6x2', (x) => tf.avgPool(x, 3, 2, 'same'), { skip: 'tfjs-gradient' }),
  'two layers of images': of('8x6x6x1 3x3x1x2 2 2x2x2x3', (x, first, bias, second) => {
    const hidden = tf.avgPool(tf.tanh(tf.add(tf.conv2d(x, first, 1, 'same'), bias)), 2, 2, 'valid');
    return tf.conv2d(tf.sub(hidden, tf.mean(hidden, [0, 1, 2])), second, 1, 'valid');
  }),
  gelu: of('2x5', (x) => gelu(x), { range: [-3, 3] }),
  logGamma: of('6', (x) => logGamma(x), { range: [0.5, 6] }),
  layerNormalize: of('2x3x4 4 4', (x, gain, bias) => layerNormalize(x, gain, bias)),
  crossEntropy: of('2x2x3', (x) => crossEntropy(x, ids([0, 2, 1, 1], [2, 2]))),
  binaryCrossEntropy: of('4 4', binaryCrossEntropy),
  attend: of('2x2x4 2x3x4 2x3x4', (q, k, v) =>
    attend(q, k, v, { heads: 2, mask: tf.tensor([1, 1, 0, 1, 1, 1], [2, 3]) }),
  ),
  lstm: of('4x2x12 2x3 2x3 3x12', (x, hidden, cell, kernel) => recurrent(lstmRecurrence(x, [hidden, cell], kernel))),
  'lstm, one step': of('1x2x8 2x2 2x2 2x8', (x, h, c, kernel) => recurrent(lstmRecurrence(x, [h, c], kernel))),
  gru: of('4x2x9 2x3 3x9 3', (x, hidden, kernel, bias) => recurrent(gruRecurrence(x, [hidden], kernel, bias))),
  'scan that reads its closure': of('5x2x3 2x3 3x3', (xs, first, kernel) => {
    const step = ([state], [x, row]) => {
      const next = tf.tanh(tf.add(tf.matMul(state, tf.square(kernel)), x));
      return { carry: [next], outputs: [tf.sum(next, 1), tf.gather(kernel, tf.reshape(row, [1]))] };
    };
    const { carry, outputs } = scan(step, [first], [xs, ids([0, 2, 1, 1, 0])]);
    return flatten([...carry, ...outputs]);
  }),
  'scan in a scan': of('3x4x2 2', (xs, gain) => {
    const inner = ([sum], [x]) => ({ carry: [tf.sin(tf.add(tf.mul(sum, gain), x))], outputs: [] });
    return scan((carry, slices) => scan(inner, carry, slices), [tf.zeros([2])], [xs]).carry[0];
  }),
};

/** A case's inputs, its function, and a function for the gradients of a random weighting of its result. */
export function prepare({ shapes, compute, range }: Case) {
  const arrays = Object.fromEntries(shapes.map((shape, i) => [`x${i}`, randomArray(shape, i + 1, range)]));
  const inputs = specsOf(arrays);
  const apply = (tensors) => compute(...Object.values(tensors));
  const lossOf = (y) => tf.sum(tf.mul(tf.cast(y, 'float32'), tf.tensor(randomArray(y.shape, 99).data, y.shape)));
  const withGradients = (tensors) => {
    const { values, gradients } = differentiate(() => lossOf(apply(tensors)), tensors);
    return { loss: values.loss, ...Object.fromEntries(Object.entries(gradients).map(([name, g]) => [`d${name}`, g])) };
  };
  return {
    arrays,
    forward: { inputs, compute: (tensors) => ({ y: apply(tensors) }) },
    backward: { inputs, compute: withGradients },
  };
}

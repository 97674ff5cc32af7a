import type { KernelAttributes } from '../kernel-attributes.js';
import { type Tensor, tf } from '../tf.js';
import type { Rule, Rules } from './rule.js';

const SELU_SCALE = 1.0507009873554805;
const SELU_ALPHA = 1.6732632423543772;

const indicator = (condition: Tensor): Tensor => tf.cast(condition, 'float32');
const zeros = (like: Tensor): Tensor => tf.fill(like.shape, 0, 'float32');
const oneMinusSquare = (x: Tensor): Tensor => tf.sub(1, tf.square(x));

/** Sums a gradient over the axes that were broadcast. */
export function sumToShape(gradient: Tensor, shape: number[]): Tensor {
  const axes = tf.backend_util.getReductionAxes(shape, gradient.shape);
  return tf.reshape(axes.length > 0 ? tf.sum(gradient, axes) : gradient, shape);
}

/** For a function of one tensor, from its derivative in terms of the input `x` or the output `y`. */
function slope(of: 'x' | 'y', derivative: (value: Tensor, attributes: KernelAttributes) => Tensor): Rule {
  return {
    reads: [of],
    gradients: (dy, saved, attributes) => ({ x: () => tf.mul(dy, derivative(saved[of], attributes)) }),
  };
}

type Partial = (dy: Tensor, a: Tensor, b: Tensor, y: Tensor) => Tensor;

function binary(forA: Partial, forB: Partial): Rule {
  return {
    reads: ['a', 'b', 'y'],
    gradients: (dy, { a, b, y }) => ({
      a: () => sumToShape(forA(dy, a, b, y), a.shape),
      b: () => sumToShape(forB(dy, a, b, y), b.shape),
    }),
  };
}

/** For a function that is constant between its jumps. */
export function flat(...reads: string[]): Rule {
  return { reads, gradients: (_, saved) => Object.fromEntries(reads.map((name) => [name, () => zeros(saved[name])])) };
}

const within = (x: Tensor, low: number, high: number): Tensor =>
  indicator(tf.logicalAnd(tf.greaterEqual(x, low), tf.lessEqual(x, high)));

const FLAT_UNARY = 'Ceil Floor IsFinite IsInf IsNan LogicalNot OnesLike Round Sign Step ZerosLike'.split(' ');
const FLAT_BINARY = 'Equal FloorDiv Greater GreaterEqual Less LessEqual LogicalAnd LogicalOr NotEqual'.split(' ');

export const elementwiseRules: Rules = {
  ...Object.fromEntries(FLAT_UNARY.map((name) => [name, flat('x')])),
  ...Object.fromEntries(FLAT_BINARY.map((name) => [name, flat('a', 'b')])),
  Abs: slope('x', (x) => tf.sign(x)),
  Acos: slope('x', (x) => tf.neg(tf.rsqrt(oneMinusSquare(x)))),
  Acosh: slope('x', (x) => tf.rsqrt(tf.sub(tf.square(x), 1))),
  Asin: slope('x', (x) => tf.rsqrt(oneMinusSquare(x))),
  Asinh: slope('x', (x) => tf.rsqrt(tf.add(tf.square(x), 1))),
  Atan: slope('x', (x) => tf.reciprocal(tf.add(tf.square(x), 1))),
  Atanh: slope('x', (x) => tf.reciprocal(oneMinusSquare(x))),
  ClipByValue: slope('x', (x, { clipValueMin, clipValueMax }) => within(x, clipValueMin, clipValueMax)),
  Cos: slope('x', (x) => tf.neg(tf.sin(x))),
  Cosh: slope('x', (x) => tf.sinh(x)),
  Elu: slope('y', (y) => tf.add(tf.minimum(y, 0), 1)),
  Erf: slope('x', (x) => tf.mul(tf.exp(tf.neg(tf.square(x))), 2 / Math.sqrt(Math.PI))),
  Exp: slope('y', (y) => y),
  Expm1: slope('y', (y) => tf.add(y, 1)),
  LeakyRelu: slope('x', (x, { alpha }) => tf.step(x, alpha)),
  Log1p: slope('x', (x) => tf.reciprocal(tf.add(x, 1))),
  Reciprocal: slope('y', (y) => tf.neg(tf.square(y))),
  Relu: slope('y', (y) => tf.step(y)),
  Relu6: slope('y', (y) => tf.mul(tf.step(y), indicator(tf.less(y, 6)))),
  Rsqrt: slope('y', (y) => tf.mul(tf.mul(tf.square(y), y), -0.5)),
  Selu: slope('y', (y) => tf.where(tf.greater(y, 0), tf.fill(y.shape, SELU_SCALE), tf.add(y, SELU_SCALE * SELU_ALPHA))),
  Sigmoid: slope('y', (y) => tf.mul(y, tf.sub(1, y))),
  Sin: slope('x', (x) => tf.cos(x)),
  Sinh: slope('x', (x) => tf.cosh(x)),
  Softplus: slope('x', (x) => tf.sigmoid(x)),
  Sqrt: slope('y', (y) => tf.div(0.5, y)),
  Tan: slope('y', (y) => tf.add(tf.square(y), 1)),
  Tanh: slope('y', oneMinusSquare),
  Identity: { reads: [], gradients: (dy) => ({ x: () => tf.clone(dy) }) },
  Cast: {
    reads: ['x', 'y'],
    gradients: (dy, { x, y }) => ({ x: () => (x.dtype === y.dtype ? tf.clone(dy) : zeros(x)) }),
  },
  Log: { reads: ['x'], gradients: (dy, { x }) => ({ x: () => tf.div(dy, x) }) },
  Neg: { reads: [], gradients: (dy) => ({ x: () => tf.neg(dy) }) },
  Square: { reads: ['x'], gradients: (dy, { x }) => ({ x: () => tf.mul(tf.mul(dy, 2), x) }) },
  Add: binary(
    (dy) => dy,
    (dy) => dy,
  ),
  Sub: binary(
    (dy) => dy,
    (dy) => tf.neg(dy),
  ),
  Multiply: binary(
    (dy, _, b) => tf.mul(dy, b),
    (dy, a) => tf.mul(dy, a),
  ),
  RealDiv: binary(
    (dy, _, b) => tf.div(dy, b),
    (dy, _, b, y) => tf.neg(tf.mul(tf.div(dy, b), y)),
  ),
  Maximum: binary(
    (dy, a, b) => tf.mul(dy, indicator(tf.greaterEqual(a, b))),
    (dy, a, b) => tf.mul(dy, indicator(tf.less(a, b))),
  ),
  Minimum: binary(
    (dy, a, b) => tf.mul(dy, indicator(tf.lessEqual(a, b))),
    (dy, a, b) => tf.mul(dy, indicator(tf.greater(a, b))),
  ),
  Mod: binary(
    (dy) => dy,
    (dy, a, b) => tf.neg(tf.mul(dy, tf.floor(tf.div(a, b)))),
  ),
  Pow: binary(
    (dy, a, b) => tf.mul(tf.mul(dy, b), tf.pow(a, tf.sub(b, 1))),
    (dy, a, _, y) => tf.mul(tf.mul(dy, y), tf.log(tf.where(tf.greater(a, 0), a, tf.onesLike(a)))),
  ),
  SquaredDifference: binary(
    (dy, a, b) => tf.mul(tf.mul(dy, 2), tf.sub(a, b)),
    (dy, a, b) => tf.mul(tf.mul(dy, -2), tf.sub(a, b)),
  ),
  Select: {
    reads: ['condition'],
    gradients: (dy, { condition }) => ({
      condition: () => zeros(condition),
      t: () => tf.where(condition, dy, zeros(dy)),
      e: () => tf.where(condition, zeros(dy), dy),
    }),
  },
};

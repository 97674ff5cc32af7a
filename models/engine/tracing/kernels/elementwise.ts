import { cast, elementwise } from '../algebra.js';
import { target } from '../target.js';
import { scalar, type Value } from '../values.js';
import type { Kernel, Kernels } from './kernel.js';

const FLOAT_FUNCTIONS = `Acos Acosh Asin Asinh Atan Atanh Ceil Cos Cosh Elu Erf Exp Floor Log Reciprocal Round Selu
  Sigmoid Sin Sinh Sqrt Tan Tanh`.split(/\s+/);
const ARITHMETIC = { Add: 'Add', Sub: 'Sub', Multiply: 'Mul', Pow: 'Pow', Maximum: 'Max', Minimum: 'Min' };
const PREDICATES = {
  Equal: 'Equal',
  Greater: 'Greater',
  GreaterEqual: 'GreaterOrEqual',
  Less: 'Less',
  LessEqual: 'LessOrEqual',
  LogicalAnd: 'And',
  LogicalOr: 'Or',
};

const float = (x: Value): Value => cast(x, 'float32');
const op = (name: string, ...inputs: Value[]): Value => elementwise(name, inputs);
const test = (name: string, ...inputs: Value[]): Value => elementwise(name, inputs, 'bool');
const clip = (x: Value, low: number, high: number): Value => op('Clip', x, scalar(low, x.type), scalar(high, x.type));
const floorDivide = (a: Value, b: Value): Value => op('Floor', op('Div', float(a), float(b)));

function modulo(a: Value, b: Value): Value {
  return a.type === 'int32' ? op('Mod', a, b) : op('Sub', a, op('Mul', b, floorDivide(a, b)));
}

/** The second term gives back what rounding 1 + x lost. */
function log1p(x: Value): Value {
  const sum = op('Add', x, scalar(1));
  const lost = op('Sub', op('Sub', sum, scalar(1)), x);
  return op('Sub', op('Log', sum), op('Div', lost, op('Max', sum, scalar(1e-30))));
}

/** ONNX Runtime's own goes element by element on the CPU, and is ten times slower. */
function softplus(x: Value): Value {
  if (!target().cpu) return op('Softplus', x);
  return op('Add', op('Relu', x), log1p(op('Exp', op('Neg', op('Abs', x)))));
}

/** Four times faster on the CPU than ONNX Runtime's own, and the same for all but denormal numbers. */
function sign(x: Value): Value {
  return target().cpu && x.type === 'float32' ? clip(op('Mul', x, scalar(2 ** 127)), -1, 1) : op('Sign', x);
}

function step(x: Value, alpha: number): Value {
  const positive = float(test('Greater', x, scalar(0, x.type)));
  return op('Add', op('Mul', positive, scalar(1 - alpha)), scalar(alpha));
}

function select(condition: Value, chosen: Value, other: Value): Value {
  if (chosen.type !== 'bool') return elementwise('Where', [condition, chosen, other], chosen.type);
  return test('Or', test('And', condition, chosen), test('And', test('Not', condition), other));
}

function table(names: [string, string][], kernel: (name: string) => Kernel): Kernels {
  return Object.fromEntries(names.map(([tensorFlowName, onnxName]) => [tensorFlowName, kernel(onnxName)]));
}

export const elementwiseKernels: Kernels = {
  ...table(
    FLOAT_FUNCTIONS.map((name) => [name, name]),
    (name) => (inputs) => op(name, float(inputs.x)),
  ),
  ...table(Object.entries(ARITHMETIC), (name) => (inputs) => op(name, inputs.a, inputs.b)),
  ...table(Object.entries(PREDICATES), (name) => (inputs) => test(name, inputs.a, inputs.b)),
  Abs: ({ x }) => op('Abs', x),
  AddN: (inputs) => Object.values(inputs).reduce((sum, x) => op('Add', sum, x)),
  Cast: ({ x }, { dtype = 'float32' }) => cast(x, dtype),
  ClipByValue: ({ x }, { clipValueMin, clipValueMax }) => clip(x, clipValueMin, clipValueMax),
  Expm1: ({ x }) => op('Mul', op('Tanh', op('Mul', x, scalar(0.5))), op('Add', op('Exp', x), scalar(1))),
  FloorDiv: ({ a, b }) =>
    a.type === 'int32' ? op('Div', op('Sub', a, modulo(a, b)), b) : cast(floorDivide(a, b), 'int32'),
  Identity: ({ x }) => x,
  IsFinite: ({ x }) => test('Less', op('Abs', x), scalar(Infinity)),
  IsInf: ({ x }) => test('IsInf', x),
  IsNan: ({ x }) => test('IsNaN', x),
  LeakyRelu: ({ x }, { alpha }) => elementwise('LeakyRelu', [x], x.type, { alpha: { float: alpha } }),
  Log1p: ({ x }) => log1p(x),
  LogicalNot: ({ x }) => test('Not', x),
  Mod: ({ a, b }) => modulo(a, b),
  Neg: ({ x }) => op('Neg', x),
  NotEqual: ({ a, b }) => test('Not', test('Equal', a, b)),
  RealDiv: ({ a, b }) => op('Div', float(a), float(b)),
  Relu: ({ x }) => op('Relu', x),
  Relu6: ({ x }) => clip(x, 0, 6),
  Rsqrt: ({ x }) => op('Reciprocal', op('Sqrt', x)),
  Select: ({ condition, t, e }) => select(condition, t, e),
  Sign: ({ x }) => sign(x),
  Softplus: ({ x }) => softplus(x),
  Square: ({ x }) => op('Mul', x, x),
  SquaredDifference: ({ a, b }) => op('Pow', op('Sub', a, b), scalar(2, a.type)),
  Step: ({ x }, { alpha }) => step(x, alpha),
};

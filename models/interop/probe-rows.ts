// Finds out by trial whether the rows of several requests may share a run. A free first axis is not enough: a model
// may normalise over it, or use it for time.

import { sampleTensors } from '../core/sample-input.js';
import type { NamedTensor } from '../data/tensor.js';
import { bytesOf, isFloatType, numbersOf } from '../data/tensors/elements.js';
import { splitRows } from '../data/tensors/rows.js';
import { Random } from '../support/random.js';
import type { TensorModel } from './tensor-model.js';

const GROUPS = [1, 2, 1, 3];
const ROWS = 7;
const TRIALS = [
  { length: 8, scale: 1 },
  { length: 32, scale: 20 },
];
/** Of the largest value. Kernels add in another order when they have more rows. */
const TOLERANCES = { wide: 1e-4, narrow: 1e-2 };

function agree(a: NamedTensor, b: NamedTensor): boolean {
  if (String(a.shape) !== String(b.shape)) return false;
  if (a.type === 'BYTES' || !isFloatType(a.type)) return bytesOf(a.data).equals(b.data);
  const [xs, ys] = [numbersOf(a.type, a.data), numbersOf(a.type, b.data)];
  const largest = xs.reduce((most, x) => (Number.isFinite(x) ? Math.max(most, Math.abs(x)) : most), 0);
  const allowed = largest * (a.type.endsWith('16') ? TOLERANCES.narrow : TOLERANCES.wide);
  return xs.every((x, i) => Object.is(x, ys[i]) || Math.abs(x - ys[i]) <= allowed);
}

function rowsDiffer(output: NamedTensor): boolean {
  const [first, ...others] = splitRows(output, new Array(ROWS).fill(1));
  return others.some((row) => !agree(first, row));
}

export function hasFreeFirstAxis({ inputs, outputs }: Pick<TensorModel, 'inputs' | 'outputs'>): boolean {
  return inputs.length > 0 && [...inputs, ...outputs].every(({ shape }) => shape[0] === -1);
}

/** True only when answers alone and together agree, and the rows' answers differ enough for that to mean something. */
export async function probeRows(model: TensorModel): Promise<boolean> {
  const names = model.outputs.map(({ name }) => name);
  const random = new Random(1);
  let telling = false;
  for (const trial of TRIALS) {
    const inputs = sampleTensors(model.inputs, { rows: ROWS, ...trial }, random);
    const together = inputs && (await model.run(inputs, names).catch(() => undefined));
    if (!together) continue;
    if (together.some(({ shape }) => shape[0] !== ROWS)) return false;
    const [given, expected] = [inputs, together].map((tensors) => tensors.map((tensor) => splitRows(tensor, GROUPS)));
    for (const group of GROUPS.keys()) {
      const own = given.map((parts) => parts[group]);
      const alone = await model.run(own, names).catch(() => undefined);
      if (!alone?.every((output, index) => agree(output, expected[index][group]))) return false;
    }
    telling ||= together.some(rowsDiffer);
  }
  return telling;
}

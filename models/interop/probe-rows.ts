// Finds out by trial what a model does with its rows. A free first axis does not mean that requests may share a run: a
// model may normalise over it, or use it for time.

import { sampleTensors } from '../core/sample-input.js';
import type { NamedTensor } from '../data/tensor.js';
import { requiredInputs } from '../data/tensors/check.js';
import { bytesOf, isFloatType, numbersOf } from '../data/tensors/elements.js';
import { joinRows, splitRows } from '../data/tensors/rows.js';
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
/** Half floats round each probability by up to 0.0005. */
const SUM_TOLERANCE = 0.01;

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
  const required = requiredInputs(inputs);
  return required.length > 0 && [...required, ...outputs].every(({ shape }) => shape[0] === -1);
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

/** Whether a model of exactly `batch` rows answers a row alike in another place and in other company. */
export async function probeFixedBatch(model: TensorModel, batch: number): Promise<boolean> {
  const names = model.outputs.map(({ name }) => name);
  const random = new Random(1);
  const part = (tensor: NamedTensor, counts: number[], index: number): NamedTensor => splitRows(tensor, counts)[index];
  const [head, tail] = [
    [batch - 1, 1],
    [1, batch - 1],
  ];
  let compared = false;
  for (const trial of TRIALS) {
    const [first, other] = [0, 1].map(() => sampleTensors(model.inputs, { rows: batch, ...trial }, random));
    if (!first || !other) continue;
    // Each row moves up by one, and a new one comes in at the end.
    const shifted = first.map((tensor, i) =>
      tensor.shape[0] === batch ? joinRows([part(tensor, tail, 1), part(other[i], tail, 0)]) : tensor,
    );
    const before = await model.run(first, names).catch(() => undefined);
    const after = await model.run(shifted, names).catch(() => undefined);
    if (!before || !after) continue;
    if ([...before, ...after].some(({ shape }) => shape[0] !== batch)) return false;
    if (!before.every((output, i) => agree(part(output, tail, 1), part(after[i], head, 0)))) return false;
    compared = true;
  }
  return compared;
}

/** The output of a classifier that has a number for each class. */
export function findClassScores(outputs: NamedTensor[], { classes }: TensorModel): NamedTensor | undefined {
  return outputs.find(({ type, shape }) => isFloatType(type) && shape.length === 2 && shape[1] === classes?.length);
}

/** False if some row's scores are not shares of 1. Exporters call an SVM's margins probabilities too. */
export async function probeProbabilities(model: TensorModel): Promise<boolean> {
  const names = model.outputs.map(({ name }) => name);
  const random = new Random(1);
  for (const trial of TRIALS) {
    const inputs = sampleTensors(model.inputs, { rows: ROWS, ...trial }, random);
    const scores = inputs && findClassScores(await model.run(inputs, names).catch(() => []), model);
    if (!scores || scores.type === 'BYTES') continue;
    for (const { data } of splitRows(scores, new Array(scores.shape[0]).fill(1))) {
      const values = numbersOf(scores.type, data);
      const sum = values.reduce((total, value) => total + value, 0);
      if (Math.abs(sum - 1) > SUM_TOLERANCE || values.some((value) => value < -SUM_TOLERANCE)) return false;
    }
  }
  return true;
}

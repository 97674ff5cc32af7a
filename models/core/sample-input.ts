// Made-up inputs in the shape of a signature, to warm a model up and to probe it.

import { booleanColumn, listColumn, numberColumn, textColumn, timeColumn } from '../data/columns.js';
import type { SeriesRecord } from '../data/dataset.js';
import type { Column, ColumnSchema } from '../data/table.js';
import type { NamedTensor, TensorSchema } from '../data/tensor.js';
import { requiredInputs } from '../data/tensors/check.js';
import { elementCount, encodeByteStrings, encodeNumbers, isFloatType } from '../data/tensors/elements.js';
import { Random } from '../support/random.js';
import { inputKindOf } from './calling-convention.js';
import type { ModelInput, Signature } from './predictor.js';

const MOST_ELEMENTS = 2 ** 24;
const HISTORY_HORIZONS = 4;

interface SampleShape {
  rows: number;
  /** The size of the other free axes. */
  length: number;
  /** Floats are drawn with this spread, and integers from 0 to it. */
  scale: number;
}

/** For the required inputs. Gives nothing when the tensors would be too large. */
export function sampleTensors(all: TensorSchema[], size: SampleShape, random: Random): NamedTensor[] | undefined {
  const inputs = requiredInputs(all);
  const shapes = inputs.map(({ shape }) =>
    shape.map((declared, axis) => (declared >= 0 ? declared : axis === 0 ? size.rows : size.length)),
  );
  if (shapes.reduce((sum, shape) => sum + elementCount(shape), 0) > MOST_ELEMENTS) return undefined;
  return inputs.map(({ name, type }, index) => {
    const shape = shapes[index];
    const draw = isFloatType(type)
      ? (): number => size.scale * random.normal()
      : (): number => random.int(type === 'BOOL' ? 2 : size.scale + 1);
    const values = new Float64Array(elementCount(shape)).map(draw);
    const data = type === 'BYTES' ? encodeByteStrings(Array.from(values, String)) : encodeNumbers(type, values, name);
    return { name, type, shape, data };
  });
}

function sampleColumn({ name, type, shape }: ColumnSchema): Column {
  if (type === 'text') return textColumn(name, ['a']);
  if (type === 'boolean') return booleanColumn(name, [true]);
  if (type === 'time') return timeColumn(name, [Date.UTC(2024, 0, 1)]);
  if (type === 'bytes') return { type, name, values: [new Uint8Array()] };
  if (type === 'number') return numberColumn(name, [1]);
  const count = Math.min(elementCount(shape ?? []), MOST_ELEMENTS);
  return listColumn(name, numberColumn(name, new Float64Array(count)), [count], shape);
}

function sampleSeries({ problem }: Signature): SeriesRecord {
  const { horizon = 1 } = problem;
  const length = HISTORY_HORIZONS * Math.max(horizon, problem.seasonLength ?? 1);
  const ramp = (count: number): Float64Array => new Float64Array(count).map((_, step) => 1 + (step % 5));
  const past = [...(problem.targets?.slice(1) ?? []), ...(problem.past ?? [])];
  return {
    values: ramp(length),
    covariates: [
      ...past.map((name) => numberColumn(name, ramp(length))),
      ...(problem.known ?? []).map((name) => numberColumn(name, ramp(length + horizon))),
    ],
    statics: problem.statics?.map((name) => ({ name, value: 1 })),
  };
}

/** One row or one series. The model may well refuse it. */
export function sampleInput(signature: Signature): ModelInput | undefined {
  if (signature.tensors) {
    const tensors = sampleTensors(signature.tensors.inputs, { rows: 1, length: 1, scale: 1 }, new Random(0));
    return tensors && { kind: 'tensors', tensors };
  }
  if (inputKindOf(signature) === 'series') return { kind: 'series', series: [sampleSeries(signature)] };
  return { kind: 'table', table: { rowCount: 1, columns: signature.inputs.map(sampleColumn) } };
}

// A forecaster as tensors: each row is a series, and the second axis is time.

import {
  bytesOf,
  type Column,
  cellAt,
  checkLimit,
  checkNames,
  checkOutputNames,
  elementCount,
  elementsColumn,
  encodeByteStrings,
  type Forecast,
  findNamed,
  invalidInput,
  type NamedTensor,
  numbersOf,
  quote,
  type SeriesRecord,
  type Signature,
  sliceColumn,
  type TensorSchema,
  tensorField,
  textAt,
} from '../../../models/index.js';
import { COLUMN_TENSOR_TYPES, checkRows } from './table-view.js';
import type { TensorView } from './tensor-view.js';

const VALUES = 'values';
/** Inputs that may be left out, and so are not in the metadata. */
const OPTIONAL = ['id', 'start'];

/** The column of each row's values. */
function rowsOf(tensor: NamedTensor, single: boolean): (row: number) => Column {
  const width = elementCount(tensor.shape.slice(1));
  if (single ? width !== 1 : tensor.shape.length !== 2) {
    const rule = single ? '[series, 1]' : '[series, steps]';
    throw invalidInput(tensorField(tensor.name), `must have the shape ${rule}; got ${quote(tensor.shape)}`);
  }
  const all = elementsColumn(tensor);
  return (row) => sliceColumn(all, row * width, (row + 1) * width);
}

function seriesOf(tensors: NamedTensor[], statics: string[]): SeriesRecord[] {
  const count = checkRows(tensors);
  checkLimit('max-message-parts', count * tensors.length, `columns of the ${count} series in the request`);
  const target = tensors.find(({ name }) => name === VALUES);
  if (!target) throw invalidInput(tensorField(VALUES), 'is missing');
  if (target.type === 'BYTES' || target.shape.length !== 2) {
    const got = `${target.type} of shape ${quote(target.shape)}`;
    throw invalidInput(tensorField(VALUES), `must be numbers of shape [series, steps]; got ${got}`);
  }
  const values = numbersOf(target.type, target.data);
  const steps = target.shape[1];
  const records = Array.from(
    { length: count },
    (_, row): SeriesRecord => ({ values: values.subarray(row * steps, (row + 1) * steps) }),
  );
  for (const tensor of tensors.filter((other) => other !== target)) {
    const { name } = tensor;
    const isStatic = statics.includes(name);
    const columnAt = rowsOf(tensor, isStatic || OPTIONAL.includes(name));
    for (const [row, record] of records.entries()) {
      if (isStatic) record.statics = [...(record.statics ?? []), { name, value: cellAt(columnAt(row), 0) }];
      else if (name === 'id' || name === 'start') record[name] = textAt(columnAt(row), 0) || undefined;
      else record.covariates = [...(record.covariates ?? []), columnAt(row)];
    }
  }
  return records;
}

function tensorsOfForecasts(forecasts: Forecast[], targets: number): NamedTensor[] {
  const [first] = forecasts;
  const leading = targets > 1 ? [forecasts.length / targets, targets] : [forecasts.length];
  const shape = [...leading, first.mean.length];
  const numbers = (name: string, pick: (forecast: Forecast) => Float64Array[], own = shape): NamedTensor => {
    return { name, type: 'FP64', shape: own, data: Buffer.concat(forecasts.flatMap(pick).map(bytesOf)) };
  };
  const tensors = [
    numbers('mean', ({ mean }) => [mean]),
    ...first.quantiles.map(({ level }, index) => numbers(String(level), ({ quantiles }) => [quantiles[index].values])),
  ];
  tensors.push({
    name: 'times',
    type: 'BYTES',
    shape,
    data: encodeByteStrings(forecasts.flatMap(({ times }) => times)),
  });
  const paths = first.samples.length;
  if (paths > 0) tensors.push(numbers('samples', ({ samples }) => samples, [...leading, paths, first.mean.length]));
  return tensors;
}

export function seriesView({ problem, inputs: columns }: Signature): TensorView {
  const { targets = [], known = [], past = [], statics = [], quantiles = [] } = problem;
  const input = (name: string, width: number): TensorSchema => {
    const type = findNamed(columns, name)?.type ?? 'number';
    return { name, type: type === 'list' ? 'FP64' : COLUMN_TENSOR_TYPES[type], shape: [-1, width] };
  };
  const inputs = [
    { name: VALUES, type: 'FP64' as const, shape: [-1, -1] },
    ...[...targets.slice(1), ...known, ...past].map((name) => input(name, -1)),
    ...statics.map((name) => input(name, 1)),
  ];
  const shape = targets.length > 1 ? [-1, targets.length, -1] : [-1, -1];
  const outputsAt = (levels: number[]): TensorSchema[] => [
    ...['mean', ...levels.map(String)].map((name) => ({ name, type: 'FP64' as const, shape })),
    { name: 'times', type: 'BYTES', shape },
  ];
  const names = [...inputs.map(({ name }) => name), ...OPTIONAL];
  return {
    inputs,
    outputs: outputsAt(quantiles),
    inputOf(tensors) {
      checkNames(tensors, names);
      return { kind: 'series', series: seriesOf(tensors, statics) };
    },
    select(asked, options) {
      const samples = options.samples ? [{ name: 'samples' }] : [];
      checkOutputNames(asked, [...outputsAt(options.quantiles ?? quantiles), ...samples]);
    },
    tensorsOf(prediction) {
      if (prediction.kind !== 'forecasts') throw new Error(`a forecaster answered with ${prediction.kind}`);
      return tensorsOfForecasts(prediction.forecasts, targets.length);
    },
  };
}

// A model of rows as tensors: one for each column, with the rows along the first axis.

import {
  type Column,
  type ColumnSchema,
  type ColumnType,
  checkContents,
  checkLimit,
  checkOutputNames,
  columnOfTensor,
  convertColumn,
  elementCount,
  encodeColumn,
  flattenColumn,
  invalidInput,
  type NamedTensor,
  type Prediction,
  quote,
  type Signature,
  type TensorSchema,
  type TensorType,
  tableOf,
  tensorField,
} from '../../../models/index.js';
import { VALUES_A_PART } from '../messages/message-size.js';
import type { TensorView } from './tensor-view.js';

/** Times are ISO 8601 text. */
export const COLUMN_TENSOR_TYPES: Record<ColumnType, TensorType> = {
  number: 'FP64',
  boolean: 'BOOL',
  text: 'BYTES',
  time: 'BYTES',
  bytes: 'BYTES',
  list: 'FP32',
};

function schemaOf({ name, type, shape }: ColumnSchema): TensorSchema {
  return { name, type: COLUMN_TENSOR_TYPES[type], shape: [-1, ...(type === 'list' ? (shape ?? [-1]) : [1])] };
}

/** Gives the number of rows, which all tensors must share. */
export function checkRows(tensors: NamedTensor[]): number {
  if (tensors.length === 0) throw invalidInput('inputs', 'there are none');
  checkLimit('max-columns', tensors.length, 'inputs');
  const [first] = tensors;
  for (const tensor of tensors) {
    checkContents(tensor);
    if (tensor.shape.length === 0 || tensor.shape[0] !== first.shape[0]) {
      const rule = `a first axis as long as that of ${quote(first.name)}`;
      throw invalidInput(tensorField(tensor.name), `must have ${rule}; got the shape ${quote(tensor.shape)}`);
    }
  }
  if (tensors.every(({ shape }) => elementCount(shape) === 0)) throw invalidInput('inputs', 'they hold no values');
  const parts = Math.ceil(first.shape[0] / VALUES_A_PART);
  checkLimit('max-message-parts', parts, `parts of the request, with ${VALUES_A_PART} rows to a part`);
  return first.shape[0];
}

function tensorOfColumn(column: Column, rows: number, declared: ColumnSchema[]): NamedTensor {
  const { name } = column;
  const { items, rowShape } = flattenColumn(column);
  const promised = declared.find((output) => output.name === name)?.type ?? column.type;
  const type = COLUMN_TENSOR_TYPES[column.type !== 'list' ? promised : items.type === 'number' ? 'list' : items.type];
  const values = type === 'BYTES' && items.type !== 'bytes' ? convertColumn(items, 'text') : items;
  return { name, type, shape: [rows, ...(rowShape.length > 0 ? rowShape : [1])], data: encodeColumn(values, type) };
}

export function tensorsOfTable(prediction: Prediction, declared: ColumnSchema[] = []): NamedTensor[] {
  if (prediction.kind !== 'table') throw new Error(`a model of rows answered with ${prediction.kind}`);
  return prediction.table.columns.map((column) => tensorOfColumn(column, prediction.table.rowCount, declared));
}

export function tableView({ inputs, outputs }: Signature): TensorView {
  const files = new Set(inputs.filter(({ type }) => type === 'bytes').map(({ name }) => name));
  return {
    inputs: inputs.map(schemaOf),
    outputs: outputs.map(schemaOf),
    inputOf(tensors) {
      checkRows(tensors);
      return { kind: 'table', table: tableOf(tensors.map((tensor) => columnOfTensor(tensor, files.has(tensor.name)))) };
    },
    select(names, options) {
      checkOutputNames(names, outputs);
      options.outputs = names;
    },
    tensorsOf: (prediction) => tensorsOfTable(prediction, outputs),
  };
}

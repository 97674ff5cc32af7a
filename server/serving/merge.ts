// Which requests may share a run, how their inputs are joined, and how the answer is cut up again.

import {
  type Column,
  concatTables,
  findNamed,
  inputKindOf,
  joinRows,
  type ModelInput,
  type NamedTensor,
  type Prediction,
  type PredictOptions,
  type SeriesRecord,
  type Signature,
  sliceRows,
  splitRows,
  type Table,
} from '../../models/index.js';

export interface InputShape {
  /** Requests with equal keys are alike in all but their rows. */
  key: string;
  /** Rows or series; 0 for a request that must run alone. */
  rows: number;
  bytes: number;
}

export function columnBytes(column: Column): number {
  if (column.type === 'list') return columnBytes(column.items);
  if (column.type === 'bytes') return column.values.reduce((sum, value) => sum + value.length, 0);
  if (column.type !== 'text') return column.values.byteLength;
  return column.dictionary.reduce((sum, text) => sum + text.length, column.codes.byteLength);
}

function columnKey(column: Column): string {
  if (column.type === 'list') return `list ${column.shape} ${columnKey(column.items)}`;
  return `${column.type} ${column.type === 'time' ? column.zone : ''} ${column.name.length} ${column.name}`;
}

function tensorsShape(tensors: NamedTensor[], signature: Signature): InputShape {
  // Optional inputs come last. One may be a setting, whose first axis is not the rows.
  const givesOptional = signature.tensors?.inputs[tensors.length - 1]?.optional;
  const shape = { key: 'tensors', rows: givesOptional ? 0 : (tensors[0]?.shape[0] ?? 0), bytes: 0 };
  for (const tensor of tensors) {
    shape.key += `;${tensor.shape.length}`;
    for (let axis = 1; axis < tensor.shape.length; axis++) shape.key += `,${tensor.shape[axis]}`;
    if (tensor.shape[0] !== shape.rows) shape.rows = 0;
    shape.bytes += tensor.data.length;
  }
  return shape;
}

function tableShape({ columns, rowCount }: Table, signature: Signature): InputShape {
  // Text that stands for numbers or dates is read by the look of the whole column, which other rows would change.
  const isRead = ({ type, name }: Column): boolean =>
    type === 'text' && (findNamed(signature.inputs, name)?.type ?? (signature.tensors ? 'number' : 'text')) !== 'text';
  // The rows of a table of series belong together.
  const alone = inputKindOf(signature) === 'series' || columns.some(isRead);
  const bytes = columns.reduce((sum, column) => sum + columnBytes(column), 0);
  return { key: columns.map(columnKey).join(';'), rows: alone ? 0 : rowCount, bytes };
}

/** The names of a request's columns, or of its series' covariates. */
export function fieldNames(input: ModelInput): string[] {
  if (input.kind !== 'series') return input.kind === 'table' ? input.table.columns.map(({ name }) => name) : [];
  const fields = input.series.flatMap(({ covariates = [], statics = [] }) => [...covariates, ...statics]);
  return [...new Set(fields.map(({ name }) => name))];
}

function seriesShape(series: SeriesRecord[]): InputShape {
  const covariates = series.flatMap((record) => record.covariates ?? []);
  const values = series.reduce((sum, record) => sum + record.values.byteLength, 0);
  const bytes = covariates.reduce((sum, column) => sum + columnBytes(column), values);
  const hasFields = covariates.length > 0 || series.some(({ statics }) => statics?.length);
  const key = hasFields ? `series ${JSON.stringify(fieldNames({ kind: 'series', series }))}` : 'series';
  // The layout of a matrix may be guessed from the first series.
  return { key, rows: covariates.some(({ type }) => type === 'list') ? 0 : series.length, bytes };
}

/** Tensors must have passed `checkTensors`, which settles their names, order and types. */
export function shapeOf(input: ModelInput, options: PredictOptions, signature: Signature): InputShape {
  const shape =
    input.kind === 'tensors'
      ? tensorsShape(input.tensors, signature)
      : input.kind === 'table'
        ? tableShape(input.table, signature)
        : seriesShape(input.series);
  if (options.candidates) {
    const bytes = shape.bytes + tableShape(options.candidates, signature).bytes;
    return { key: `candidates ${shape.key}`, rows: 0, bytes };
  }
  // The last value is that of the request's own series.
  if (options.origin === 'last') shape.rows = 0;
  for (const _ in options) return { ...shape, key: JSON.stringify(options) + shape.key };
  return shape;
}

/** The inputs must have one key. */
export function mergeInputs(inputs: ModelInput[]): ModelInput {
  const [first] = inputs;
  if (first.kind === 'tensors') {
    const all = inputs as (typeof first)[];
    return { kind: 'tensors', tensors: first.tensors.map((_, i) => joinRows(all.map(({ tensors }) => tensors[i]))) };
  }
  if (first.kind === 'table') {
    return { kind: 'table', table: concatTables((inputs as (typeof first)[]).map(({ table }) => table)) };
  }
  // A series with no id is named by its place in its own request.
  const named = (record: SeriesRecord, position: number): SeriesRecord => ({
    ...record,
    id: record.id || `${position}`,
  });
  return { kind: 'series', series: (inputs as (typeof first)[]).flatMap(({ series }) => series.map(named)) };
}

/** Gives nothing unless the answer plainly has the same share for each row. Each part gets all the warnings. */
export function splitPrediction(prediction: Prediction, counts: number[]): Prediction[] | undefined {
  const { warnings } = prediction;
  const total = counts.reduce((sum, count) => sum + count, 0);
  if (prediction.kind === 'tensors') {
    if (prediction.tensors.some(({ shape }) => shape[0] !== total)) return undefined;
    const parts = prediction.tensors.map((tensor) => splitRows(tensor, counts));
    return counts.map((_, request) => ({ kind: 'tensors', tensors: parts.map((own) => own[request]), warnings }));
  }
  const share = (prediction.kind === 'table' ? prediction.table.rowCount : prediction.forecasts.length) / total;
  if (prediction.kind === 'table' ? share !== 1 : !Number.isInteger(share)) return undefined;
  let end = 0;
  return counts.map((count) => {
    const start = end;
    end += count * share;
    return prediction.kind === 'table'
      ? { kind: 'table', table: sliceRows(prediction.table, start, end), warnings }
      : { kind: 'forecasts', forecasts: prediction.forecasts.slice(start, end), warnings };
  });
}

// Predictions from JSON records, CSV or one image, for callers with no generated client.
import {
  type Column,
  checkLimit,
  findNamed,
  invalidInput,
  type Prediction,
  quote,
  type ReadOptions,
  readTextTable,
  type Signature,
  type Table,
  textAt,
} from '../../../models/index.js';
import type { Forecast__Output } from '../../../proto/generated/fitserve/v1/Forecast.js';
import type { Router } from '../../serving/router.js';
import type { ServedModel } from '../../serving/served-model.js';
import { readOptionsForModel } from '../messages/dataset.js';
import { forecastTable } from '../messages/forecast-table.js';
import { VALUES_A_PART } from '../messages/message-size.js';
import { optionsFromWire, type PredictRequest, predictionToWire } from '../messages/prediction.js';
import type { Call } from '../service.js';

const DATA_URL = /^data:[^,]*;base64,/;
const BASE64 = /^[\w+/\s-]*={0,2}\s*$/;

export interface RecordsRequest {
  /** The model and the options, with no data. */
  request: PredictRequest;
  body: Buffer;
  format: 'csv' | 'json' | 'image';
  read: ReadOptions;
}

export interface TableReply {
  model: { name: string; version: number };
  table: Table;
  warnings: string[];
}

/** A path is refused, as everywhere: the server reads no file that a request names. */
export function filesColumn(name: string, texts: string[]): Column {
  const values = texts.map((text, row) => {
    const encoded = text.replace(DATA_URL, '');
    if (BASE64.test(encoded)) return Buffer.from(encoded, 'base64');
    throw invalidInput(`column ${quote(name)}, row ${row + 1}`, `must be a file in base64; got ${quote(text)}`);
  });
  return { type: 'bytes', name, values };
}

function imageTable(body: Buffer, { inputs }: Signature): Table {
  if (inputs.length === 1 && inputs[0].type !== 'text' && inputs[0].type !== 'number') {
    return { rowCount: 1, columns: [{ type: 'bytes', name: inputs[0].name, values: [body] }] };
  }
  throw invalidInput('content-type', 'is an image, but this model takes more than one image; send JSON records or CSV');
}

async function readRows(
  { body, format, read }: RecordsRequest,
  model: ServedModel,
): Promise<Omit<TableReply, 'model'>> {
  const { inputs, labels = [] } = model.signature;
  if (body.length === 0) throw invalidInput('request', 'the body is empty; send JSON records or CSV');
  if (format === 'image') return { table: imageTable(body, model.signature), warnings: [] };
  const usual = readOptionsForModel(model.entry.description);
  // A label column is not read, so whatever stands in it cannot fail the request. Files come as text.
  const columns = [
    ...(usual.columns ?? []).filter(({ name }) => model.convention.takes === 'series' || !findNamed(labels, name)),
    ...inputs.filter(({ type }) => type === 'bytes').map(({ name }) => ({ name, type: 'text' as const })),
  ];
  const { table, warnings } = await readTextTable(body, { ...usual, format, ...read, columns });
  const { rowCount } = table;
  if (rowCount === 0)
    throw invalidInput('request', "has no rows; curl's -d drops line ends, and --data-binary keeps them");
  checkLimit(
    'max-message-parts',
    Math.ceil(rowCount / VALUES_A_PART),
    `parts of the request, with ${VALUES_A_PART} rows to a part`,
  );
  const decoded = table.columns.map((column) => {
    if (findNamed(inputs, column.name)?.type !== 'bytes') return column;
    return filesColumn(
      column.name,
      Array.from({ length: rowCount }, (_, row) => textAt(column, row)),
    );
  });
  return { table: { rowCount, columns: decoded }, warnings };
}

export function tableOfPrediction(prediction: Prediction): Table {
  if (prediction.kind === 'table') return prediction.table;
  throw invalidInput('model', 'does not answer with a table; call it through /v2 or Predict');
}

/** The rows that `fitserve predict` writes for the same file. */
export async function predictRecords(router: Router, records: RecordsRequest, call: Call): Promise<TableReply> {
  const { request } = records;
  const model = router.known(request.model) ?? (await router.resolve(request.model));
  const { table, warnings } = await readRows(records, model);
  const prediction = await model.predict({ kind: 'table', table }, optionsFromWire(request), call);
  const reply = { model: model.entry, warnings: [...warnings, ...(prediction.warnings ?? [])] };
  if (prediction.kind !== 'forecasts') return { ...reply, table: tableOfPrediction(prediction) };
  const forecasts = predictionToWire(prediction, request, model.entry).forecasts as Forecast__Output[];
  if (forecasts.length === 0) throw invalidInput('request', 'holds no series with a value');
  const { idColumn, timeColumn = 'time' } = model.signature.problem;
  const several = forecasts.some(({ id }) => id !== forecasts[0].id);
  return {
    ...reply,
    table: forecastTable(forecasts, { id: idColumn ?? (several ? 'id' : undefined), time: timeColumn }),
  };
}

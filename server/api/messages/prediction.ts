import type protobuf from 'protobufjs';
import {
  checkLevels,
  checkLimit,
  type Forecast,
  invalidInput,
  type ModelInput,
  type Prediction,
  type PredictOptions,
  type Signature,
} from '../../../models/index.js';
import { LOADER_OPTIONS, loadContract } from '../../../proto/contract.js';
import type { Forecast as ForecastMessage } from '../../../proto/generated/fitserve/v1/Forecast.js';
import type { PredictRequest__Output } from '../../../proto/generated/fitserve/v1/PredictRequest.js';
import type { PredictResponse } from '../../../proto/generated/fitserve/v1/PredictResponse.js';
import { seriesFromWire } from './data.js';
import { checkCoverage, filledMap, toArray } from './fields.js';
import { encodePartByPart } from './message-size.js';
import { tableFromWire, tableToWire } from './table.js';
import { tensorFromWire, tensorToWire } from './tensor.js';

export type PredictRequest = PredictRequest__Output & { wireBytes?: number };

const LONG_REPLY_VALUES = 100_000;

function isLong({ forecasts, table }: PredictResponse): boolean {
  let values = 0;
  for (const { times = [], quantiles = [], samples = [] } of forecasts ?? []) {
    values += times.length * (2 + quantiles.length + samples.length);
  }
  for (const { numbers } of table?.columns ?? []) values += numbers?.length ?? 0;
  return values > LONG_REPLY_VALUES;
}

/**
 * Skips the copy that the contract's general codec makes of each message. Unset fields are then read from the
 * prototype, which works for all but the oneof inside a Struct.
 */
export function predictCodec(): {
  requestDeserialize(bytes: Buffer): PredictRequest;
  responseSerialize(reply: PredictResponse): Uint8Array;
} {
  const { root } = loadContract();
  const [requestType, replyType, structType] = ['PredictRequest', 'PredictResponse', 'google.protobuf.Struct'].map(
    (name) => root.lookupType(name.includes('.') ? name : `fitserve.v1.${name}`),
  );
  return {
    requestDeserialize(bytes) {
      const request = requestType.decode(bytes) as unknown as PredictRequest;
      request.wireBytes = bytes.length;
      for (const series of request.series) {
        if (!series.statics) continue;
        const statics = series.statics as unknown as protobuf.Message;
        series.statics = structType.toObject(statics, LOADER_OPTIONS) as typeof series.statics;
      }
      return request;
    },
    responseSerialize: (reply) =>
      isLong(reply) ? encodePartByPart(replyType, reply) : replyType.encode(reply).finish(),
  };
}

export function inputFromWire({ series, table, tensors }: PredictRequest, signature: Signature): ModelInput {
  const given = Number(series.length > 0) + Number(table !== null) + Number(tensors.length > 0);
  if (given !== 1) throw invalidInput('request', `set exactly one of series, table and tensors, not ${given}`);
  if (table) return { kind: 'table', table: tableFromWire(table) };
  if (series.length > 0) return { kind: 'series', series: seriesFromWire(series) };
  return { kind: 'tensors', tensors: tensors.map((tensor) => tensorFromWire(tensor, signature.tensors?.inputs)) };
}

/** Refuses what no model could take. What one model cannot take is for it to say. */
export function checkOptions(options: PredictOptions): PredictOptions {
  const { samples = 0, horizon = 0, topK = 0, quantiles } = options;
  if (!(samples >= 0 && horizon >= 0 && topK >= 0)) {
    const [field, value] = samples < 0 ? ['samples', samples] : horizon < 0 ? ['horizon', horizon] : ['top_k', topK];
    throw invalidInput(field, `must not be negative; got ${value}`);
  }
  if (samples) checkLimit('max-samples', samples, 'samples');
  if (horizon) checkLimit('max-horizon', horizon, 'horizon');
  if (quantiles) checkLevels(quantiles, 'quantiles');
  checkCoverage(options.coverage, 'coverage');
  return options;
}

/** Holds only what the request set, so that requests with equal options have equal batch keys. */
export function optionsFromWire(request: PredictRequest): PredictOptions {
  const options: PredictOptions = {};
  if (request.quantiles.length > 0) options.quantiles = request.quantiles;
  if (request.samples) options.samples = request.samples;
  if (request.horizon) options.horizon = request.horizon;
  if (request.origin) options.origin = request.origin;
  if (request.seed) options.seed = request.seed;
  if (request.outputs.length > 0) options.outputs = [...new Set(request.outputs)];
  if (request.member) options.member = request.member;
  if (request.candidates) options.candidates = tableFromWire(request.candidates, 'candidates');
  if (request.topK) options.topK = request.topK;
  if (request.explain) options.explain = true;
  if (typeof request.coverage === 'number') options.coverage = request.coverage;
  if (typeof request.threshold === 'number') options.threshold = request.threshold;
  if (filledMap(request.costs)) options.costs = request.costs;
  return checkOptions(options);
}

function forecastToWire(forecast: Forecast): ForecastMessage {
  const { id, target, times, mean, quantiles, samples, answeredBy, fellBack } = forecast;
  return {
    id,
    target,
    times,
    mean: toArray(mean),
    quantiles: quantiles.map(({ level, values }) => ({ level, values: toArray(values) })),
    samples: samples.map((values) => ({ values: toArray(values) })),
    answeredBy,
    fellBack,
  };
}

export function predictionToWire(
  prediction: Prediction,
  request: PredictRequest,
  { name, version }: { name: string; version: number },
): PredictResponse {
  const reply: PredictResponse = { id: request.id, model: name, version, warnings: prediction.warnings };
  if (prediction.kind === 'forecasts') reply.forecasts = prediction.forecasts.map(forecastToWire);
  else if (prediction.kind === 'table') reply.table = tableToWire(prediction.table);
  else {
    const readable = request.tensors.some(({ numbers, strings }) => numbers.length + strings.length > 0);
    reply.tensors = prediction.tensors.map((tensor) => tensorToWire(tensor, readable));
  }
  return reply;
}

import { type AnalysisSpec, checkLimit } from '../../../models/index.js';
import type { Analysis__Output } from '../../../proto/generated/fitserve/v1/Analysis.js';
import type { AnalyzeRequest__Output } from '../../../proto/generated/fitserve/v1/AnalyzeRequest.js';
import type { Data__Output } from '../../../proto/generated/fitserve/v1/Data.js';
import type { EvaluateRequest__Output } from '../../../proto/generated/fitserve/v1/EvaluateRequest.js';
import type { TrainRequest__Output } from '../../../proto/generated/fitserve/v1/TrainRequest.js';
import type { TuneRequest__Output } from '../../../proto/generated/fitserve/v1/TuneRequest.js';
import { fromStruct } from '../../../proto/well-known.js';
import type {
  AnalyzeRequest,
  DataSources,
  EvaluateRequest,
  TrainRequest,
  TuneRequest,
} from '../../jobs/training-service.js';
import { dataFromWire } from './data.js';
import { evaluationOptionsFromWire } from './evaluation.js';
import { problemFromWire } from './problem.js';
import { searchFromWire } from './search.js';
import { trainSettingsFromWire } from './training.js';

function dataSourcesFromWire(request: Record<keyof DataSources, Data__Output | null>): DataSources {
  return {
    data: dataFromWire(request.data, 'data'),
    validationData: request.validationData ? dataFromWire(request.validationData, 'validation_data') : undefined,
    testData: request.testData ? dataFromWire(request.testData, 'test_data') : undefined,
  };
}

export function trainRequestFromWire(request: TrainRequest__Output): TrainRequest {
  const { name, timeLimitSeconds, seed, device, requestId } = request;
  const settings = trainSettingsFromWire(request);
  return { name, timeLimitSeconds, seed, device, requestId, settings, ...dataSourcesFromWire(request) };
}

export function evaluateRequestFromWire(request: EvaluateRequest__Output): EvaluateRequest {
  const { models, timeLimitSeconds, requestId } = request;
  return {
    models,
    timeLimitSeconds,
    requestId,
    data: dataFromWire(request.data, 'data'),
    problem: problemFromWire(request.problem),
    options: evaluationOptionsFromWire(request.options),
    predictions: request.predictions.map(({ name, data }, index) => ({
      name,
      data: dataFromWire(data, `predictions[${index}].data`),
    })),
  };
}

export function tuneRequestFromWire(request: TuneRequest__Output): TuneRequest {
  const train = trainRequestFromWire(request);
  return { ...train, study: request.study, settings: { ...train.settings, search: searchFromWire(request.search) } };
}

function analysesFromWire(messages: Analysis__Output[], depth: number): AnalysisSpec[] {
  if (messages.length > 0) checkLimit('max-nesting', depth, 'depth of analyses');
  return messages.map(({ type, name, options, children }) => ({
    type,
    name: name || undefined,
    options: fromStruct(options),
    children: analysesFromWire(children, depth + 1),
  }));
}

export function analyzeRequestFromWire(request: AnalyzeRequest__Output): AnalyzeRequest {
  const { target, sampleRows, seed, timeLimitSeconds, requestId } = request;
  const settings = { target: target || undefined, sampleRows, analyses: analysesFromWire(request.analyses, 1) };
  return { seed, timeLimitSeconds, requestId, settings, ...dataSourcesFromWire(request) };
}

// A model's metadata, configuration and statistics, in Triton's terms.

import { callingConvention, type TensorSchema } from '../../../models/index.js';
import type { DataType } from '../../../proto/generated/inference/DataType.js';
import type { ModelConfig } from '../../../proto/generated/inference/ModelConfig.js';
import type { ModelInput } from '../../../proto/generated/inference/ModelInput.js';
import type { ModelMetadataResponse } from '../../../proto/generated/inference/ModelMetadataResponse.js';
import type { ModelStatistics as StatisticsMessage } from '../../../proto/generated/inference/ModelStatistics.js';
import type { CatalogEntry } from '../../serving/catalog.js';
import type { ModelStatistics } from '../../serving/statistics.js';
import { reshapedView } from './reshape.js';

function platformOf({ description }: CatalogEntry): string {
  return description.estimator === 'onnx' ? 'onnx_onnxv1' : `fitserve_${description.estimator}`;
}

export function metadataOf(entry: CatalogEntry, versions: number[]): ModelMetadataResponse {
  const { inputs, outputs } = reshapedView(entry);
  const describe = ({ name, type, shape }: TensorSchema): object => ({ name, datatype: type, shape });
  return {
    name: entry.name,
    versions: versions.toReversed().map(String),
    platform: platformOf(entry),
    inputs: inputs.map(describe),
    outputs: outputs.map(describe),
  };
}

export function configOf(
  entry: CatalogEntry,
  maxBatchRows: number,
  place: { device: string; workers: number },
): ModelConfig {
  const { inputs, outputs } = reshapedView(entry);
  const batched = callingConvention(entry.description).independentRows;
  const describe = ({ name, type, shape }: TensorSchema): ModelInput => ({
    name,
    dataType: `TYPE_${type === 'BYTES' ? 'STRING' : type}` as DataType,
    dims: batched ? shape.slice(1) : shape,
  });
  const kind = place.device === 'auto' ? 'KIND_AUTO' : place.device === 'cpu' ? 'KIND_CPU' : 'KIND_GPU';
  return {
    name: entry.name,
    platform: platformOf(entry),
    backend: 'fitserve',
    maxBatchSize: batched ? maxBatchRows : 0,
    input: inputs.map(describe),
    output: outputs.map(describe),
    instanceGroup: [{ name: place.device, count: place.workers, kind }],
    dynamicBatching: batched ? {} : undefined,
  };
}

export function statisticsOf(statistics: ModelStatistics): StatisticsMessage {
  const { succeeded, failed, queueSeconds } = statistics;
  const duration = (seconds: number, count = succeeded.count): object => ({
    count,
    ns: Math.max(0, Math.round(seconds * 1e9)),
  });
  return {
    name: statistics.name,
    version: String(statistics.version),
    lastInference: statistics.lastRunTime,
    inferenceCount: statistics.predictions,
    executionCount: statistics.batchSize.count,
    inferenceStats: {
      success: duration(succeeded.seconds),
      fail: duration(failed.seconds, failed.count),
      queue: duration(queueSeconds.sum),
      computeInput: duration(0),
      computeInfer: duration(succeeded.computeSeconds),
      computeOutput: duration(succeeded.seconds - queueSeconds.sum - succeeded.computeSeconds),
    },
  };
}

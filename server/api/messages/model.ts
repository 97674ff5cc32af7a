import { callingConvention, type FitSummary } from '../../../models/index.js';
import type { FitSummary as FitSummaryMessage } from '../../../proto/generated/fitserve/v1/FitSummary.js';
import type { Model } from '../../../proto/generated/fitserve/v1/Model.js';
import type { Signature as SignatureMessage } from '../../../proto/generated/fitserve/v1/Signature.js';
import { toStruct, toTimestamp } from '../../../proto/well-known.js';
import type { ModelDescription, ModelVersion } from '../../store/model-records.js';
import { readOptionsForModel } from './dataset.js';
import { finiteMetrics } from './fields.js';
import { problemToWire } from './problem.js';

function signatureToWire(description: ModelDescription): SignatureMessage {
  const { problem, inputs, outputs, labels, tensors } = description.signature;
  const { takes, independentRows } = callingConvention(description);
  return {
    takes,
    independentRows,
    inputs,
    outputs,
    labels,
    problem: problemToWire(problem),
    readOptions: readOptionsForModel(description),
    inputTensors: tensors?.inputs,
    outputTensors: tensors?.outputs,
  };
}

function summaryToWire(summary: FitSummary = {}): FitSummaryMessage {
  return {
    ...summary,
    metrics: finiteMetrics(summary.metrics),
    leaderboard: summary.leaderboard?.map((entry) => ({ ...entry, metrics: finiteMetrics(entry.metrics) })),
    details: summary.details && toStruct(summary.details),
  };
}

export function modelToWire(model: ModelVersion): Model {
  const { name, version, aliases, jobId, sizeBytes, device, description } = model;
  return {
    name,
    version,
    aliases,
    jobId,
    sizeBytes,
    device,
    task: description.task,
    estimator: description.estimator,
    hyperparameters: toStruct(description.hyperparameters),
    signature: signatureToWire(description),
    summary: summaryToWire(description.summary),
    createTime: toTimestamp(model.createTime),
  };
}

import type { Model } from '../../clients/typescript/generated/fitserve/v1/Model.js';
import { toStruct, toTimestamp } from '../../clients/typescript/well-known.js';
import type { ModelVersion } from '../store/model-records.js';
import { signatureToWire, summaryToWire } from '../wire/model.js';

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
    signature: signatureToWire(description.signature),
    summary: summaryToWire(description.summary),
    createTime: toTimestamp(model.createTime),
  };
}

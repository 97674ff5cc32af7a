import { join } from 'node:path';
import protobuf from 'protobufjs';
import { numbersOf } from '../../../models/data/tensors/elements.js';
import { Random } from '../../../models/support/random.js';
import { loadContract, PROTO_ROOT } from '../../../proto/contract.js';
import type { PredictRequest } from '../../../proto/generated/fitserve/v1/PredictRequest.js';
import { type Rpc, rpcOf } from './load.js';
import { randomFloats } from './networks.js';

const inference = protobuf.loadSync(join(PROTO_ROOT, 'inference/inference.proto'));

/** ModelInfer of one raw row. */
export function inferRpc(modelName: string, width: number): Rpc {
  const inputs = [{ name: 'x', datatype: 'FP32', shape: [1, width] }];
  const request = { modelName, inputs, rawInputContents: [randomFloats(width, new Random(1))] };
  const message = inference.lookupType('ModelInferRequest').encode(request).finish();
  return rpcOf('/inference.GRPCInferenceService/ModelInfer', message);
}

export function inferredNumbers(reply: Uint8Array): Float64Array {
  const { rawOutputContents } = inference.lookupType('ModelInferResponse').decode(reply) as unknown as {
    rawOutputContents: Uint8Array[];
  };
  return numbersOf('FP32', rawOutputContents[0]);
}

export function predictRpc(request: PredictRequest, method = 'Predict'): Rpc {
  const message = loadContract().root.lookupType('fitserve.v1.PredictRequest').encode(request).finish();
  return rpcOf(`/fitserve.v1.PredictionService/${method}`, message);
}

export function oneRow(model: string, width: number): Pick<PredictRequest, 'model' | 'tensors'> {
  return { model, tensors: [{ name: 'x', shape: [1, width], raw: randomFloats(width, new Random(1)) }] };
}

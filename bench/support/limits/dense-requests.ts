// Well-formed messages that hold as many values as their bytes allow. Gzipped, each is a thousandth of its size.
import { join } from 'node:path';
import { Client, compressionAlgorithms, credentials } from '@grpc/grpc-js';
import protobuf from 'protobufjs';
import { encodeField } from '../../../models/interop/onnx-fields.js';
import { loadContract, PROTO_ROOT } from '../../../proto/contract.js';
import { CLASSIFIER, FORECASTER } from './past-limits.js';

const INFERENCE = protobuf.loadSync(join(PROTO_ROOT, 'inference/inference.proto'));

export interface BareRequest {
  path: string;
  bytes: Buffer;
}

/** A message with `fields`, and one field more whose contents are already encoded. */
function around(name: string, fields: object, last: string, contents: Uint8Array): Buffer {
  const type = (name.startsWith('inference.') ? INFERENCE : loadContract().root).lookupType(name);
  return Buffer.concat([
    type.encode(type.fromObject(fields)).finish(),
    ...encodeField(type.fields[last].id, [contents]),
  ]);
}

function predictColumn(column: Uint8Array): BareRequest {
  const table = around('fitserve.v1.Table', {}, 'columns', column);
  const bytes = around('fitserve.v1.PredictRequest', { model: CLASSIFIER.name }, 'table', table);
  return { path: '/fitserve.v1.PredictionService/Predict', bytes };
}

function infer(fields: object, last: string, contents: Uint8Array): BareRequest {
  const bytes = around('inference.ModelInferRequest', fields, last, contents);
  return { path: '/inference.GRPCInferenceService/ModelInfer', bytes };
}

/** Each makes a message of about `size` bytes, which must be a multiple of four. */
export const DENSE_REQUESTS: Record<string, (size: number) => BareRequest> = {
  'a column of booleans': (size) =>
    predictColumn(around('fitserve.v1.Column', { name: 'x' }, 'booleans', Buffer.alloc(size))),
  'a column of empty strings': (size) => {
    const empty = around('fitserve.v1.Column', {}, 'strings', Buffer.alloc(0));
    const name = around('fitserve.v1.Column', {}, 'name', Buffer.from('x'));
    return predictColumn(Buffer.concat([name, Buffer.alloc(size, empty)]));
  },
  'a tensor of 64-bit integers': (size) => {
    const contents = around('inference.InferTensorContents', {}, 'int64Contents', Buffer.alloc(size));
    const input = { name: 'x', datatype: 'INT64', shape: [size] };
    const tensor = around('inference.ModelInferRequest.InferInputTensor', input, 'contents', contents);
    return infer({ modelName: CLASSIFIER.name }, 'inputs', tensor);
  },
  'a raw tensor of empty strings': (size) => {
    const inputs = [{ name: 'x', datatype: 'BYTES', shape: [size / 4] }];
    return infer({ modelName: CLASSIFIER.name, inputs }, 'rawInputContents', Buffer.alloc(size));
  },
  'a raw tensor of one-byte rows': (size) => {
    const inputs = [{ name: 'x', datatype: 'UINT8', shape: [size] }];
    return infer({ modelName: CLASSIFIER.name, inputs }, 'rawInputContents', Buffer.alloc(size));
  },
  'a raw tensor of one-point series': (size) => {
    const inputs = [{ name: 'values', datatype: 'UINT8', shape: [size, 1] }];
    return infer({ modelName: FORECASTER.name, inputs }, 'rawInputContents', Buffer.alloc(size));
  },
};

/** Sends bytes as they are, gzipped. With `until`, the call is held open and then cancelled. */
export class BareClient {
  private readonly client: Client;

  constructor(address: string) {
    this.client = new Client(address, credentials.createInsecure(), {
      'grpc.default_compression_algorithm': compressionAlgorithms.gzip,
    });
  }

  send({ path, bytes }: BareRequest, until?: AbortSignal): Promise<void> {
    const call = this.client.makeBidiStreamRequest(
      path,
      (message: Buffer) => message,
      () => ({}),
    );
    call.write(bytes);
    if (until) until.addEventListener('abort', () => call.cancel());
    else call.end();
    return new Promise((resolve, reject) =>
      call
        .on('error', reject)
        .on('status', () => resolve())
        .resume(),
    );
  }

  close(): void {
    this.client.close();
  }
}

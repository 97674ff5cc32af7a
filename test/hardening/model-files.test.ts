// The binary formats that we parse ourselves. ONNX files are spoiled in rpc.test.ts, and tables in test/models/data/.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { byteStringsOf, encodeByteStrings } from '../../models/data/tensors/elements.js';
import { archivePieces } from '../../models/interop/archive.js';
import { readArchive } from '../../models/interop/read-archive.js';
import { readSafetensors } from '../../models/pretrained/safetensors.js';
import { FitserveError } from '../../models/support/errors.js';
import { configureLimits } from '../../models/support/limits.js';
import { encodePlainData } from '../../models/support/plain-data.js';
import { loadContract } from '../../proto/contract.js';
import { checkMessageParts } from '../../server/api/messages/message-size.js';
import { damaged } from './arbitraries.js';
import { properties } from './properties.js';

const PROPERTY = properties(100);
const ARCHIVE = join(import.meta.dirname, '../fixtures/compatibility/0.1.0/archives/tabular.linear');

afterAll(() => configureLimits({}));

function readsOrRefuses(bytes: Uint8Array, read: (bytes: Uint8Array) => unknown): void {
  read(bytes);
  const property = fc.property(damaged(bytes), (spoiled) => {
    try {
      read(spoiled);
    } catch (error) {
      if (!(error instanceof FitserveError)) throw error;
    }
  });
  fc.assert(property, PROPERTY);
}

test('a damaged archive with a good checksum is read or refused', () => {
  const content = encodePlainData(readArchive(readFileSync(ARCHIVE)));
  readsOrRefuses(content, (bytes) => readArchive(Buffer.concat([...archivePieces([bytes])])));
});

test('a damaged safetensors file is read or refused', () => {
  const header = JSON.stringify({
    a: { dtype: 'F32', shape: [2, 1], data_offsets: [0, 8] },
    b: { dtype: 'F16', shape: [3], data_offsets: [8, 14] },
  });
  const file = Buffer.concat([Buffer.alloc(8), Buffer.from(header), Buffer.alloc(14)]);
  file.writeUInt32LE(header.length);
  readsOrRefuses(file, (bytes) => readSafetensors(bytes, 'model.safetensors'));
});

test('a damaged tensor of strings is read or refused', () => {
  readsOrRefuses(encodeByteStrings(['a', '', 'three']), (data) => byteStringsOf({ name: 'x', data }));
});

test('a damaged request that passes the count of its parts decodes to no more of them', () => {
  const type = loadContract().root.lookupType('fitserve.v1.PredictRequest');
  const series = Array.from({ length: 4 }, () => ({ id: 'a', values: [1] }));
  configureLimits({ 'max-message-parts': 3 });
  const property = fc.property(damaged(type.encode({ model: 'm', series }).finish()), (bytes) => {
    let decoded: object[];
    try {
      checkMessageParts(bytes, type);
      decoded = type.decode(bytes).series;
    } catch {
      return;
    }
    expect(decoded.length).toBeLessThanOrEqual(3);
  });
  fc.assert(property, PROPERTY);
});

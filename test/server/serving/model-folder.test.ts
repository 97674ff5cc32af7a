import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { FitserveError } from '../../../models/index.js';
import { ModelFolder } from '../../../server/serving/model-folder.js';
import { createLogger } from '../../../server/telemetry/log.js';
import { temporaryFolder } from '../../support/server.js';
import { writeFile } from './models.js';

const ARTIFACT = { blob: 'b', sizeBytes: 1, description: { signature: {} } };

/** A folder of one model, whose first import fails. */
async function failingOnce(error: Error) {
  const { path: dataDir, remove } = temporaryFolder();
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => {
    vi.useRealTimers();
    remove();
  });
  writeFile(dataDir, 'models/m.onnx', 'graph');
  const importFiles = vi.fn().mockRejectedValueOnce(error).mockResolvedValue(ARTIFACT);
  const log = createLogger('silent');
  const folder = new ModelFolder({ path: join(dataDir, 'models'), dataDir, log, importFiles, onChange() {} });
  await folder.start(0);
  const failuresAfter = async (seconds: number) => {
    vi.advanceTimersByTime(seconds * 1000);
    await folder.scan();
    return folder.failures().length;
  };
  return { folder, failuresAfter };
}

test.each([
  ['a full disk', new FitserveError('limit-exceeded', 'the disk is full')],
  ['a killed worker', new FitserveError('unavailable', 'the worker died')],
])('an import that failed through %s is tried again after a pause', async (_, error) => {
  const { failuresAfter } = await failingOnce(error);
  expect([await failuresAfter(0), await failuresAfter(60)]).toEqual([1, 0]);
});

test('a broken file is tried again only on request', async () => {
  const { folder, failuresAfter } = await failingOnce(new FitserveError('invalid-input', 'not a model'));
  expect(await failuresAfter(86_400)).toBe(1);
  await folder.retry('m');
  expect(folder.failures()).toEqual([]);
});

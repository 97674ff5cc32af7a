import { mkdirSync, readdirSync, readFileSync, realpathSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { fileChoices } from '../../clients/typescript/model-files.js';
import { fetchSnapshot } from '../../hub/cache.js';
import { openRepository } from '../../hub/repository.js';
import { findModels } from '../../server/serving/folder-layout.js';
import { COMMIT, hubFiles, startHub } from '../support/hub.js';
import { temporaryFolder } from '../support/server.js';

const WEIGHTS = 'model.safetensors';
const files = {
  'config.json': Buffer.from('{}'),
  [WEIGHTS]: Buffer.from(Array.from({ length: 3000 }, (_, i) => i % 251)),
};
const snapshot = { repository: 'acme/tiny', commit: COMMIT, files: hubFiles(files) };
const fetchAll = async (address) => (await openRepository(address)).fetch(Object.keys(files));
const partialPath = () => join(cache.path, 'models--acme--tiny', 'blobs', `${snapshot.files[1].hash}.partial`);
const cutAfter = (count) => async (bytes, response, start) => {
  if (bytes.length <= count) return response.end(bytes);
  await new Promise((resolve) => response.write(bytes.subarray(0, count), resolve));
  // A broken stream drops what its reader has not yet taken, so the cut waits until that is on disk.
  await vi.waitUntil(() => statSync(partialPath()).size >= start + count, { timeout: 60_000, interval: 5 });
  response.socket.end();
};

let hub: Awaited<ReturnType<typeof startHub>>;
let cache: ReturnType<typeof temporaryFolder>;
beforeEach(async () => {
  hub = await startHub({ 'acme/tiny': files, 'acme/gated': files });
  cache = temporaryFolder();
  for (const [name, value] of Object.entries(hub.env(cache.path))) vi.stubEnv(name, value);
});
afterEach(() => {
  vi.unstubAllEnvs();
  hub.close();
  cache.remove();
});
const starts = () => hub.downloads.filter(({ path }) => path === WEIGHTS).map(({ start }) => start);

describe('a download', () => {
  it("lands in the hub's cache layout, where it is found with no hub", async () => {
    const place = (await fetchAll('hf://acme/tiny')).get(WEIGHTS);
    const folder = join(cache.path, 'models--acme--tiny');
    expect(place).toBe(join(folder, 'snapshots', COMMIT, WEIGHTS));
    expect(realpathSync(place)).toBe(join(realpathSync(folder), 'blobs', snapshot.files[1].hash));
    vi.stubEnv('HF_HUB_OFFLINE', '1');
    expect(readFileSync((await fetchAll('hf://acme/tiny@main')).get(WEIGHTS))).toEqual(files[WEIGHTS]);
    await expect(fetchAll('hf://acme/gated')).rejects.toThrow(/HF_HUB_OFFLINE is set/);
    expect(starts()).toEqual([0]);
  });

  it("can be served from the cache by --models, as long as its links stay in its repository's blobs", async () => {
    const folder = dirname((await fetchAll('hf://acme/tiny')).get(WEIGHTS));
    const models = join(cache.path, 'served');
    mkdirSync(models);
    symlinkSync(folder, join(models, 'tiny'));
    expect([...(await findModels(models))[0].files.keys()]).toEqual(Object.keys(files));
    symlinkSync(join(folder, '../../refs/main'), join(folder, 'stray'));
    expect((await findModels(models))[0].error.message).toMatch(/"stray": links out/);
  });

  it('resumes after a broken connection, and from what a killed process left', async () => {
    mkdirSync(dirname(partialPath()), { recursive: true });
    writeFileSync(partialPath(), files[WEIGHTS].subarray(0, 500));
    hub.faults.send = cutAfter(1000);
    const reports = [];
    const local = await fetchSnapshot(snapshot, (done, total) => reports.push([done, total]));
    expect(readFileSync(local.get(WEIGHTS))).toEqual(files[WEIGHTS]);
    expect(starts()).toEqual([500, 1500, 2500]);
    expect(reports.at(-1)).toEqual([3002, 3002]);
  });

  it('is made once by two callers, and again if the cached file is damaged', async () => {
    const [local] = await Promise.all([fetchSnapshot(snapshot), fetchSnapshot(snapshot)]);
    expect(starts()).toEqual([0]);
    writeFileSync(local.get(WEIGHTS), Buffer.alloc(3000));
    expect(readFileSync((await fetchSnapshot(snapshot)).get(WEIGHTS))).toEqual(files[WEIGHTS]);
  });

  it.each([
    ['hf://acme/absent', undefined, 'missing', /no repository acme\/absent/],
    ['hf://acme/tiny@v9', undefined, 'missing', /no such revision/],
    ['hf://acme/gated', undefined, 'gated', /is gated.*HF_TOKEN/],
    [
      'hf://acme/tiny',
      (bytes, to, start) => cutAfter(start ? 0 : 700)(bytes, to, start),
      'cut',
      /after 700 of 3000 bytes/,
    ],
    ['hf://acme/tiny', (bytes, to) => to.end(Buffer.alloc(bytes.length)), 'hash', /does not have the hash/],
    ['hf://acme/../tiny', undefined, 'address', /must be hf:\/\/OWNER\/REPO/],
  ])('fails with its own error, and leaves nothing: %s %#', async (address, send, reason, message) => {
    hub.faults.send = send;
    await expect(fetchAll(address)).rejects.toMatchObject({ reason, message: expect.stringMatching(message) });
    expect(readdirSync(cache.path, { recursive: true }).filter((path) => path !== '.locks')).toEqual([]);
  });

  it('opens a gated repository with HF_TOKEN, and names a hub that is down', async () => {
    vi.stubEnv('HF_TOKEN', 'secret');
    expect((await fetchAll('hf://acme/gated')).size).toBe(2);
    hub.close();
    await expect(fetchSnapshot(snapshot)).rejects.toThrow(/cannot be reached \(ECONNREFUSED\)/);
  });
});

describe('the files of an import', () => {
  const needed = ['1_Pooling/config.json', '2_Dense/model.safetensors', 'config.json', 'tokenizer.json'];
  const spare = ['pytorch_model.bin', 'tf_model.h5', 'onnx/model_O3.onnx', 'openvino/openvino_model.bin', 'vocab.txt'];

  it('are the safetensors, and else the usual graph', () => {
    const choices = fileChoices([...needed, ...spare, 'README.md', WEIGHTS, 'onnx/model.onnx'], true);
    expect(choices.map((paths) => paths.sort())).toEqual(
      [WEIGHTS, 'onnx/model.onnx'].map((own) => [...needed, own].sort()),
    );
  });

  it('are all those of any other folder', () => {
    const paths = ['config.json', 'saved_model.pb', 'variables/variables.index'];
    expect(fileChoices(paths, false)).toEqual([paths]);
    expect(fileChoices(['net.onnx', 'weights.bin'], false)).toEqual([['net.onnx', 'weights.bin']]);
  });
});

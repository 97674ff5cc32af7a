import { spawn } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { SupervisedChild } from '../../../server/process/child.js';
import { createLogger } from '../../../server/telemetry/log.js';
import { spawnTestServer, startTestServer, temporaryFolder } from '../../support/server.js';
import { failure, importBytes, PATIENTLY, PLUGIN, scripted, writeFile } from '../serving/models.js';

function supervise(program: string) {
  const onEnd = vi.fn();
  const spawned = spawn(process.execPath, ['-e', program], { stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
  const supervision = {
    name: 'a child',
    log: createLogger('silent'),
    onMessage() {},
    explain: (death) => death,
    onEnd,
  };
  return { child: new SupervisedChild(spawned, supervision), onEnd };
}

test('a child ends once: with its last words if it died, or with the reason that it was killed for', async () => {
  const dying = supervise('console.error("last words"); process.exit(3)');
  const killed = supervise('setInterval(() => {}, 1000)');
  killed.child.kill('enough');
  await Promise.all([dying.child.exited, killed.child.exited]);
  dying.child.kill('too late');
  expect(dying.onEnd.mock.calls).toEqual([[{ how: 'exit code 3', killed: false, output: 'last words\n' }]]);
  expect(killed.onEnd.mock.calls).toEqual([['enough']]);
});

test('a killed child gives UNAVAILABLE, and the next server removes what a killed one was receiving', async () => {
  const { path: dataDir, remove } = temporaryFolder();
  onTestFinished(remove);
  const server = await spawnTestServer({ dataDir, inferenceWorkers: 1, plugin: [PLUGIN], logLevel: 'debug' });
  onTestFinished(server.close);
  const killNext = async (name: string) => {
    const find = () => JSON.parse(server.lines.find((line) => line.includes(`"started ${name}"`)));
    process.kill((await vi.waitFor(find, PATIENTLY)).childPid, 'SIGKILL');
  };
  const loadHold = writeFile(dataDir, 'hold');
  const importing = importBytes(server.client, 'm', scripted({ loadHold })).catch((error) => error);
  await killNext('an inference worker');
  expect(await importing).toMatchObject(failure('UNAVAILABLE', /SIGKILL/));
  const uploading = server.client.uploadDataset({ series: [{ values: [1, 2] }] }).catch((error) => error);
  await killNext('a work process');
  expect(await uploading).toMatchObject(failure('UNAVAILABLE', /SIGKILL/));

  const spool = join(dataDir, 'spool');
  void importBytes(server.client, 'm', scripted({ loadHold })).catch(() => {});
  await vi.waitFor(() => expect(readdirSync(spool)).toHaveLength(1), PATIENTLY);
  await (await startTestServer({ dataDir })).close();
  expect(readdirSync(spool)).toHaveLength(1);
  await server.kill();
  await (await startTestServer({ dataDir })).close();
  expect(readdirSync(spool)).toEqual([]);
});

// A real file system that fills up. Mounting it takes root on Linux, and elsewhere the test is skipped.
import { spawnSync } from 'node:child_process';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { counting, drain, eventually, PLUGINS, predicted, untilWorking } from '../server/jobs/helpers.js';
import { temporaryFolder } from '../server/store/folders.js';
import { runCommand } from '../support/command-line.js';
import { spawnTestServer } from '../support/server.js';

const MIB = 2 ** 20;
const FULL = { status: 'RESOURCE_EXHAUSTED', message: expect.stringContaining('the disk is full') };

it('says that the disk is full, serves on, and loses nothing', async ({ skip }) => {
  const dataDir = temporaryFolder();
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=16m', 'tmpfs', dataDir]).status !== 0) skip();
  onTestFinished(() => void spawnSync('umount', ['--lazy', dataDir]));
  const server = await spawnTestServer({ dataDir, plugin: PLUGINS, inferenceWorkers: 0, checkpointSeconds: 3600 });
  onTestFinished(() => server.close());
  const { client } = server;
  await client.train(counting('m', { steps: 5 })).result();

  await expect(client.uploadDataset({ bytes: Buffer.alloc(20 * MIB, 'a\n') })).rejects.toMatchObject(FULL);
  await expect(client.uploadDataset({ bytes: Buffer.alloc(6 * MIB, '1\n') })).rejects.toMatchObject(FULL);
  await expect(client.train(counting('m', { ballast: 3 * MIB })).result()).rejects.toMatchObject(FULL);
  const files = (folder) => readdirSync(join(dataDir, folder)).length;
  expect([files('spool'), files('artifacts/datasets'), files('artifacts/models')]).toEqual([0, 0, 1]);

  const { jobId } = await untilWorking(client.train(counting('running', { steps: 1e6, sleep_ms: 20 })));
  const filler = join(dataDir, 'filler');
  expect(() => writeFileSync(filler, Buffer.alloc(17 * MIB))).toThrow(/ENOSPC/);
  const { events, error } = await drain(client.watchJob(jobId));
  expect(error).toMatchObject(FULL);
  await expect(client.train(counting('m')).result()).rejects.toMatchObject(FULL);
  await expect(client.setAlias({ name: 'm', alias: 'prod', version: 1 })).rejects.toMatchObject(FULL);
  expect(await predicted(client, 'm')).toBe(5);

  rmSync(filler);
  await eventually(async () => expect((await client.getJob(jobId)).lastSequence).toBeGreaterThan(events.length + 5));
  await client.cancelJob(jobId);
  const steps = (await drain(client.watchJob(jobId))).events.flatMap(({ step }) => step?.step ?? []);
  expect(steps).toEqual(steps.map((_, i) => i + 1));
  expect((await client.train(counting('m')).result()).version).toBe(2);

  await server.kill();
  expect(() => writeFileSync(filler, Buffer.alloc(17 * MIB))).toThrow(/ENOSPC/);
  const listing = await runCommand(['models', '--data-dir', dataDir]);
  expect(listing.stdout + listing.stderr).toMatch(/counter|the disk is full/);
  rmSync(filler);
  expect((await runCommand(['models', '--data-dir', dataDir])).stdout).toMatch(/m +2 /);
});

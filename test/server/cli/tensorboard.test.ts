import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { crc32c, writeTensorBoard } from '../../../server/cli/output/tensorboard.js';
import { temporaryFolder } from '../../support/server.js';

// Written by TensorBoard's own RecordWriter and Event message; bench/peers/tensorboard_events.py prints it.
const TENSORBOARDS_BYTES =
  '1800000000000000a37f4b2209000000000000f83f1a0d627261696e2e4576656e743a322a28646c1a00000000000000129bd82d09000000000000f83f10032a0d0a0b0a046c6f7373150000803ed054b255';

test('the checksum is CRC-32C', () => {
  expect(crc32c(Buffer.from('123456789'))).toBe(0xe3069283);
});

test("a run has the bytes that TensorBoard itself writes, and a member's name cannot leave the folder", async () => {
  const { path, remove } = temporaryFolder();
  onTestFinished(remove);
  const event = (source) => ({ jobId: 'j', time: new Date(1500), step: { step: 3, metrics: { loss: 0.25 }, source } });
  const runs = await writeTensorBoard([event(''), event('trial 2'), event('../../up')], path);
  expect(runs).toEqual(['job', 'trial_2', expect.stringMatching(/^_up-\w{8}$/)]);
  expect(readdirSync(path)).toHaveLength(3);
  expect(readFileSync(join(path, 'job/events.out.tfevents.1.j'), 'hex')).toBe(TENSORBOARDS_BYTES);
});

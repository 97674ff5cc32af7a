// TensorBoard's event files: records of a length, its checksum, an Event message, and its checksum.
import { createHash } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import protobuf from 'protobufjs';
import type { JobEvent } from '../../../clients/typescript/index.js';

const CASTAGNOLI = 0x82f63b78;
const MASK_DELTA = 0xa282ead8;
const LONGEST_RUN_NAME = 80;

const SCHEMA = `syntax = "proto2";
message Event { optional double wall_time = 1; optional int64 step = 2; optional string file_version = 3; optional Summary summary = 5; }
message Summary { repeated Value value = 1; }
message Value { optional string tag = 1; optional float simple_value = 2; }`;

export function crc32c(bytes: Uint8Array): number {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (CASTAGNOLI & -(crc & 1));
  }
  return ~crc >>> 0;
}

function checksummed(bytes: Uint8Array): Buffer {
  const crc = crc32c(bytes);
  const masked = Buffer.alloc(4);
  masked.writeUInt32LE((((crc >>> 15) | (crc << 17)) + MASK_DELTA) >>> 0);
  return Buffer.concat([bytes, masked]);
}

function record(message: Uint8Array): Buffer {
  const length = Buffer.alloc(8);
  length.writeBigUInt64LE(BigInt(message.length));
  return Buffer.concat([checksummed(length), checksummed(message)]);
}

/** A member's name is the user's text, so it is made safe as a folder, and kept distinct. */
function runFolder(source: string): string {
  const safe = source.replace(/[^\w-]+/g, '_').slice(0, LONGEST_RUN_NAME);
  if (safe === source.replaceAll(' ', '_')) return safe || 'job';
  return `${safe}-${createHash('sha256').update(source).digest('hex').slice(0, 8)}`;
}

function scalarsOf({
  step,
  trial,
}: JobEvent): { source: string; step: number; metrics: Record<string, number> } | undefined {
  if (step) return step;
  if (trial?.score === undefined || trial.state === 'TRIAL_STATE_RUNNING') return undefined;
  return { source: 'trials', step: trial.number, metrics: { score: trial.score } };
}

/** Writes a run for the job, and one for each of its members, folds and trials. Resolves to the runs' names. */
export async function writeTensorBoard(events: JobEvent[], folder: string): Promise<string[]> {
  const Event = protobuf.parse(SCHEMA).root.lookupType('Event');
  const runs = new Map<string, Buffer[]>();
  for (const event of events) {
    const scalars = scalarsOf(event);
    if (!scalars) continue;
    const encode = (fields: object): Buffer =>
      record(Event.encode({ wallTime: Number(event.time) / 1000, ...fields }).finish());
    const run = runFolder(scalars.source);
    const records = runs.get(run) ?? [encode({ fileVersion: 'brain.Event:2' })];
    const value = Object.entries(scalars.metrics).map(([tag, simpleValue]) => ({ tag, simpleValue }));
    records.push(encode({ step: scalars.step, summary: { value } }));
    runs.set(run, records);
  }
  for (const [run, records] of runs) {
    await mkdir(join(folder, run), { recursive: true });
    const started = Math.floor(Number(events[0].time) / 1000);
    await writeFile(join(folder, run, `events.out.tfevents.${started}.${runFolder(events[0].jobId)}`), records);
  }
  return [...runs.keys()];
}

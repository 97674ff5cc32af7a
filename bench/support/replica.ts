import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FitserveClient, TrainRequest } from '../../clients/typescript/index.js';
import { builtFile } from '../../server/process/package.js';

export const TABLE = { columns: [{ name: 'x', numbers: [0] }] };

/** `fitserve serve` in a process of its own, with the counter plug-in. */
export interface Replica {
  address: string;
  pid: number;
  /** Its log so far. */
  lines: string[];
  stop(signal: NodeJS.Signals): Promise<void>;
}

export interface ReplicaOptions {
  env?: Record<string, string>;
  /** Pins it and its children to one core. */
  core?: number;
}

export async function startReplica(
  dataDir: string,
  flags: string[],
  { env, core }: ReplicaOptions = {},
): Promise<Replica> {
  const [program, ...args] = [
    ...(core === undefined ? [] : ['taskset', '-c', String(core)]),
    ...[
      process.execPath,
      builtFile('server/cli/main.js'),
      'serve',
      '--data-dir',
      dataDir,
      '--port',
      '0',
      '--http-port',
      '0',
    ],
    ...['--plugin', builtFile('bench/support/counter-plugin.js'), ...flags],
  ];
  const child = spawn(program, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  const lines: string[] = [];
  const address = await new Promise<string>((resolve, reject) => {
    createInterface(child.stderr)
      .on('line', (line) => {
        lines.push(line);
        if (line.includes('"msg":"ready"')) resolve(JSON.parse(line).address);
      })
      .on('close', () => reject(new Error(`the server did not start:\n${lines.join('\n')}`)));
  });
  const stop = async (signal: NodeJS.Signals): Promise<void> => {
    child.kill(signal);
    await exited;
  };
  return { address, pid: child.pid ?? 0, lines, stop };
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

export async function until(what: string, check: () => boolean | Promise<boolean>, seconds = 240): Promise<void> {
  for (let tries = 0; !(await check()); tries++) {
    if (tries > seconds * 100) throw new Error(`gave up waiting until ${what}`);
    await sleep(10);
  }
}

/** A request for the counter plug-in's estimator. */
export function counting(name: string, hyperparameters: Record<string, number> = {}): TrainRequest {
  return { name, data: { table: TABLE }, estimator: 'counter', hyperparameters };
}

/** The number of steps that a counter model was trained for. */
export async function predictedSteps(client: FitserveClient, model: string): Promise<number | undefined> {
  return (await client.predict({ model, table: TABLE })).table?.columns[0].numbers[0];
}

export interface Load {
  calls: number;
  failures: string[];
}

/** Predicts in a loop until the returned function is called. A wrong answer counts as a failure. */
export function keepPredicting(predict: () => Promise<unknown>, steps: number, pauseMs: number): () => Promise<Load> {
  const load: Load = { calls: 0, failures: [] };
  let going = true;
  const loop = (async () => {
    for (; going; load.calls++) {
      const answer = await predict().catch(String);
      if (answer !== steps) load.failures.push(String(answer));
      await sleep(pauseMs);
    }
  })();
  return async () => {
    going = false;
    await loop;
    return load;
  };
}

/** Linux only. */
export function childrenOf(pid: number): number[] {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
}

export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    // In a container with no init, a dead orphan stays as a zombie.
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

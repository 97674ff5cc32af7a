import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { COMMAND_LINE } from '../process.js';
import { callOnce, type Rpc, rpcOf } from './load.js';

const START_SECONDS = 40;
const POLL_MS = 10;

export interface ServerProcess {
  address: string;
  pid: number;
  /** From the start of the process to its first answer. */
  startSeconds: number;
}

export interface Launch {
  /** The program and its arguments, given a free port. */
  command(port: number): string[];
  /** The server is up once this is answered. */
  probe: Rpc;
  /** Keep it to the first core. */
  pinned?: boolean;
  env?: NodeJS.ProcessEnv;
  cwd: string;
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Runs a server for the length of `use`, and then ends it with all that it started. */
export async function withServer<Result>(
  launch: Launch,
  use: (server: ServerProcess) => Promise<Result>,
): Promise<Result> {
  const port = await freePort();
  const [program, ...args] = [...(launch.pinned ? ['taskset', '-c', '0'] : []), ...launch.command(port)];
  const start = performance.now();
  const env = { ...process.env, ...launch.env };
  const child = spawn(program, args, { cwd: launch.cwd, env, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  let errors = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    errors = (errors + text).slice(-2000);
  });
  try {
    const address = `127.0.0.1:${port}`;
    while (!(await callOnce(address, launch.probe).catch(() => undefined))) {
      const late = performance.now() - start > START_SECONDS * 1000;
      if (child.exitCode !== null || late) throw new Error(`${args.join(' ')} did not start:\n${errors}`);
      await sleep(POLL_MS);
    }
    return await use({ address, pid: child.pid ?? 0, startSeconds: (performance.now() - start) / 1000 });
  } finally {
    child.kill('SIGINT');
    const timer = setTimeout(() => child.kill('SIGKILL'), 15_000);
    await exited;
    clearTimeout(timer);
  }
}

export const HEALTH_CHECK: Rpc = rpcOf('/grpc.health.v1.Health/Check', new Uint8Array());

export function fitserveLaunch(scratch: string, flags: string[] = [], pinned = false): Launch {
  const places = ['--http-port', '0', '--data-dir', join(scratch, 'data')];
  return {
    command: (port) => [process.execPath, COMMAND_LINE, 'serve', '--port', String(port), ...places, ...flags],
    probe: HEALTH_CHECK,
    pinned,
    cwd: scratch,
  };
}

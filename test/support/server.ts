// Real servers on free loopback ports, each with a data folder of its own. Child processes run from dist/.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { type ConnectOptions, FitserveClient } from '../../clients/typescript/index.js';
import type { ServerOptions } from '../../server/index.js';
import { builtFile } from '../../server/process/package.js';
import { flagOf } from '../../server/settings/setting.js';

/** A loaded machine must not starve a job, or have it killed for being late. */
const DEFAULTS: ServerOptions = { port: 0, httpPort: 0, jobNiceness: 0, jobGraceSeconds: 60 };

export function temporaryFolder(): { path: string; remove(): void } {
  const path = mkdtempSync(join(tmpdir(), 'fitserve-test-'));
  return { path, remove: () => rmSync(path, { recursive: true, force: true, maxRetries: 3 }) };
}

/**
 * A server in this process, with a client. Models run in this process too, unless `inferenceWorkers` is given.
 * `close` deletes the data folder, unless `dataDir` was given.
 */
export async function startTestServer(options: ServerOptions = {}, connect: ConnectOptions = {}) {
  const folder = options.dataDir ? undefined : temporaryFolder();
  const dataDir = options.dataDir ?? folder?.path ?? '';
  const { startServer } = await import('../../server/index.js');
  const server = await startServer({ ...DEFAULTS, logLevel: 'silent', inferenceWorkers: 0, ...options, dataDir }).catch(
    (error) => {
      folder?.remove();
      throw error;
    },
  );
  const client = new FitserveClient(server.address, { retrySeconds: 0, ...connect });
  return {
    ...server,
    client,
    dataDir,
    metrics: () => readMetrics(server.httpAddress),
    /** Closes the server but not the client, as a shutdown looks from outside. */
    drain: server.close,
    async close() {
      client.close();
      await server.close();
      folder?.remove();
    },
  };
}

export type TestServer = Awaited<ReturnType<typeof startTestServer>>;

/** `fitserve serve` as a process of its own. The options become its flags. */
export async function spawnTestServer(options: ServerOptions = {}, connect: ConnectOptions = {}, env = {}) {
  const folder = options.dataDir ? undefined : temporaryFolder();
  const dataDir = options.dataDir ?? folder?.path ?? '';
  const flags = Object.entries({ ...DEFAULTS, ...options, dataDir }).flatMap(([name, value]) =>
    [value ?? []].flat().flatMap((item) => [flagOf(name), String(item)]),
  );
  const child = spawn(process.execPath, [builtFile('server/cli/main.js'), 'serve', ...flags], {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const exited = once(child, 'exit').then(([code]) => code as number | null);
  const lines: string[] = [];
  const { address, httpAddress } = await new Promise<{ address: string; httpAddress: string }>((resolve, reject) => {
    createInterface(child.stderr)
      .on('line', (line) => {
        lines.push(line);
        if (line.includes('"msg":"ready"')) resolve(JSON.parse(line));
      })
      .on('close', () => reject(new Error(`the server did not start:\n${lines.join('\n')}`)));
  }).catch((error) => {
    folder?.remove();
    throw error;
  });
  const client = new FitserveClient(address, { retrySeconds: 0, ...connect });
  return {
    address,
    httpAddress,
    client,
    dataDir,
    pid: child.pid as number,
    /** What it has written to standard error. */
    lines,
    metrics: () => readMetrics(httpAddress),
    /** Resolves to the exit code. */
    kill(signal: NodeJS.Signals = 'SIGKILL') {
      child.kill(signal);
      return exited;
    },
    async close() {
      client.close();
      child.kill('SIGTERM');
      await exited;
      folder?.remove();
    },
  };
}

export type SpawnedServer = Awaited<ReturnType<typeof spawnTestServer>>;

/** `sum(name, labels)` adds up the samples of a metric that have these labels. */
async function readMetrics(httpAddress = '') {
  const text = await (await fetch(`http://${httpAddress}/metrics`)).text();
  const sum = (name: string, labels: Record<string, string | number> = {}) =>
    text
      .split('\n')
      .filter((line) => line.startsWith(`${name}{`) || line.startsWith(`${name} `))
      .filter((line) => Object.entries(labels).every(([key, value]) => line.includes(`${key}="${value}"`)))
      .reduce((total, line) => total + Number(line.slice(line.lastIndexOf(' '))), 0);
  return { text, sum };
}

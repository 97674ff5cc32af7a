// What a new user meets first: installing, the demo, and grpcurl.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { FitserveClient } from '../../clients/typescript/index.js';
import { launchChromium } from '../support/browser.js';
import { COMMAND_LINE, type Finished, PACKAGE_ROOT, run } from '../support/process.js';
import type { Bench, Suite } from '../support/suite.js';

const SEASON = [10, 20, 30, 40];
const VALUES = [...SEASON, ...SEASON, ...SEASON, ...SEASON];
const SERIES = [{ start: '2020-01-01', values: VALUES }];
const PATIENCE_MS = 600_000;

interface Addresses {
  address: string;
  httpAddress: string;
}

function scoreForecast(bench: Bench, mean: number[]): void {
  const close = SEASON.filter((value, step) => Math.abs(mean[step] - value) < 1);
  bench.figure('steps forecast within 1', close.length, { atLeast: SEASON.length });
}

async function whileServing(bench: Bench, fitserve: string, use: (server: Addresses) => Promise<void>): Promise<void> {
  const child = spawn(fitserve, ['serve', '--port', '0'], { cwd: bench.scratch, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  try {
    for await (const line of createInterface(child.stderr))
      if (line.includes('"msg":"ready"')) return await use(JSON.parse(line));
    throw new Error('the server did not start');
  } finally {
    child.kill();
    await exited;
  }
}

/** In a browser, so that a file missing from the package shows. */
async function tryDashboard(bench: Bench, httpAddress: string): Promise<void> {
  const browser = await launchChromium();
  try {
    const page = await browser.newPage();
    page.setDefaultTimeout(PATIENCE_MS);
    let failures = 0;
    page.on('response', (response) => {
      failures += Number(!response.ok());
    });
    await page.goto(`http://${httpAddress}/#/models/sales`);
    await page.getByRole('button', { name: 'Predict' }).click();
    await page.locator('.answer img').waitFor();
    bench.figure('failed requests of the dashboard', failures, { atMost: 0 });
  } finally {
    await browser.close();
  }
}

/** Trains on the command line, then serves that model over gRPC and on the dashboard. */
async function trainAndServe(bench: Bench, fitserve: string): Promise<void> {
  const cwd = bench.scratch;
  const dateOf = (quarter: number): string => new Date(Date.UTC(2020, 3 * quarter)).toISOString().slice(0, 10);
  const lines = ['date,sales', ...VALUES.map((value, i) => `${dateOf(i)},${value}`)];
  writeFileSync(join(cwd, 'sales.csv'), lines.join('\n'));
  const training = ['train', 'sales', 'sales.csv', '--horizon', '4', '--model', 'residual-mlp', '--set', 'steps=20'];
  await run(fitserve, training, { cwd });
  await whileServing(bench, fitserve, async ({ address, httpAddress }) => {
    const client = new FitserveClient(address);
    const { forecasts } = await client.predict({ model: 'sales', series: SERIES }).finally(() => client.close());
    scoreForecast(bench, forecasts[0].mean);
    await tryDashboard(bench, httpAddress);
  });
}

async function installAndUse(bench: Bench, source: string, flags: string[]): Promise<void> {
  const cwd = join(bench.scratch, 'user');
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{}');
  await run('npm', ['install', source, ...flags], { cwd, env: { ONNXRUNTIME_NODE_INSTALL: 'skip' } });
  const imports = ['fitserve', 'fitserve/server', 'fitserve/plugin'].map((name) => `import '${name}';`);
  await run(process.execPath, ['--input-type=module', '--eval', imports.join('')], { cwd });
  await trainAndServe(bench, join(cwd, 'node_modules', '.bin', 'fitserve'));
}

async function clone(bench: Bench): Promise<string> {
  const folder = join(bench.scratch, 'fitserve');
  await run('git', ['clone', '--quiet', PACKAGE_ROOT, folder]);
  return folder;
}

async function pack(bench: Bench): Promise<string> {
  const { stdout } = await run('npm', ['pack', '--silent', '--pack-destination', bench.scratch], { cwd: PACKAGE_ROOT });
  return join(bench.scratch, stdout.trim().split('\n').at(-1) ?? '');
}

export const suite: Suite = {
  pack: async (bench) => installAndUse(bench, await pack(bench), []),
  'pack-no-scripts': async (bench) => installAndUse(bench, await pack(bench), ['--ignore-scripts']),
  git: async (bench) => installAndUse(bench, `git+${pathToFileURL(await clone(bench))}`, []),

  /** With no Docker engine: the build stage's own commands, on the files that .dockerignore lets through. */
  async dockerfile(bench) {
    const [source, cwd] = [await clone(bench), join(bench.scratch, 'app')];
    const read = (name: string): string => readFileSync(join(source, name), 'utf8');
    for (const [, path] of read('.dockerignore').matchAll(/^!(.+)$/gm))
      cpSync(join(source, path), join(cwd, path), { recursive: true });
    const [, buildStage] = read('Dockerfile')
      .replaceAll('\\\n', '')
      .split(/^FROM .*$/m);
    for (const [, command] of buildStage.matchAll(/^RUN (.+)$/gm)) await run('sh', ['-c', command], { cwd });
    await trainAndServe(bench, join(cwd, 'out/app/dist/server/cli/main.js'));
  },

  /** From a fresh clone with an empty npm cache. */
  async demo(bench) {
    const cwd = await clone(bench);
    const env = { npm_config_cache: join(bench.scratch, 'npm-cache') };
    bench.figure('seconds', (await run('npm', ['run', 'demo'], { cwd, env })).seconds);
    bench.figure('fan charts written', Number(existsSync(join(cwd, 'demo-output', 'forecast.svg'))), { atLeast: 1 });
  },

  grpcurl: (bench) =>
    whileServing(bench, COMMAND_LINE, async ({ address }) => {
      const call = (method: string, request: object): Promise<Finished> =>
        run('grpcurl', ['-plaintext', '-d', JSON.stringify(request), address, `fitserve.v1.${method}`]);
      await call('TrainingService/Train', {
        name: 'sales',
        estimator: 'residual-mlp',
        hyperparameters: { steps: 20 },
        problem: { horizon: 4, frequency: 'QS' },
        data: { series: SERIES },
      });
      const { stdout } = await call('PredictionService/Predict', { model: 'sales', series: SERIES });
      scoreForecast(bench, JSON.parse(stdout).forecasts[0].mean);
    }),
};

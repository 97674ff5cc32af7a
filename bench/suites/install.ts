// What a new user meets first: installing, the demo, and grpcurl.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { FitserveClient } from '../../clients/typescript/index.js';
import { COMMAND_LINE, PACKAGE_ROOT, run } from '../support/process.js';
import { freePort } from '../support/replica.js';
import type { Bench, Suite } from '../support/suite.js';

const SEASON = [10, 20, 30, 40];
const VALUES = [...SEASON, ...SEASON, ...SEASON, ...SEASON];

function scoreForecast(bench: Bench, mean: number[]): void {
  const close = SEASON.filter((value, step) => Math.abs(mean[step] - value) < 1);
  bench.figure('steps forecast within 1', close.length, { atLeast: SEASON.length });
}

async function installAndUse(bench: Bench, source: string, flags: string[]): Promise<void> {
  const cwd = join(bench.scratch, 'user');
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{}');
  const install = await run('npm', ['install', source, ...flags], { cwd, env: { ONNXRUNTIME_NODE_INSTALL: 'skip' } });
  bench.figure('install seconds', install.seconds);
  await trainAndPredict(bench, join(cwd, 'node_modules', '.bin', 'fitserve'));
}

async function trainAndPredict(bench: Bench, fitserve: string): Promise<void> {
  const cwd = bench.scratch;
  const dateOf = (quarter: number): string => new Date(Date.UTC(2020, 3 * quarter)).toISOString().slice(0, 10);
  writeFileSync(
    join(cwd, 'sales.csv'),
    ['date,sales', ...VALUES.map((value, i) => `${dateOf(i)},${value}`)].join('\n'),
  );
  await run(
    fitserve,
    ['train', 'sales', 'sales.csv', '--horizon', '4', '--model', 'residual-mlp', '--set', 'steps=20'],
    { cwd },
  );
  const { stdout } = await run(fitserve, ['predict', 'sales', 'sales.csv'], { cwd });
  const [, ...lines] = stdout.trim().split('\n');
  scoreForecast(
    bench,
    lines.map((line) => Number(line.split(',')[1])),
  );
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
    await trainAndPredict(bench, join(cwd, 'out/app/dist/server/cli/main.js'));
  },

  async demo(bench) {
    const cwd = await clone(bench);
    const { seconds } = await run('npm', ['run', 'demo'], { cwd });
    bench.figure('seconds from a fresh clone', seconds);
    bench.figure('fan charts written', Number(existsSync(join(cwd, 'demo-output', 'forecast.svg'))), { atLeast: 1 });
  },

  async grpcurl(bench) {
    const port = await freePort();
    const address = `127.0.0.1:${port}`;
    const flags = ['--port', String(port), '--http-port', '0', '--data-dir', bench.scratch];
    const server = spawn(process.execPath, [COMMAND_LINE, 'serve', ...flags], { stdio: 'ignore' });
    const client = new FitserveClient(address);
    try {
      await client.connection.ready(30);
      const call = async (method: string, request: object): Promise<string> => {
        return (await run('grpcurl', ['-plaintext', '-d', JSON.stringify(request), address, `fitserve.v1.${method}`]))
          .stdout;
      };
      const series = [{ start: '2020-01-01', values: VALUES }];
      const problem = { horizon: 4, frequency: 'QS' };
      await call('TrainingService/Train', {
        name: 'sales',
        estimator: 'residual-mlp',
        hyperparameters: { steps: 20 },
        problem,
        data: { series },
      });
      scoreForecast(
        bench,
        JSON.parse(await call('PredictionService/Predict', { model: 'sales', series })).forecasts[0].mean,
      );
    } finally {
      client.close();
      server.kill();
      await once(server, 'exit');
    }
  },
};

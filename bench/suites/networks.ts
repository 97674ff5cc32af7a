import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import sharp from 'sharp';
import type { DropoutRun } from '../support/dropout-run.js';
import { type Digits, readDigits, SIDE } from '../support/mnist.js';
import { fitserve, PACKAGE_ROOT, run } from '../support/process.js';
import { bestPenalty, type Ridge, trueJacobian, tuneRidge } from '../support/ridge.js';
import { median } from '../support/statistics.js';
import type { Bench, Suite } from '../support/suite.js';
import { type Panel, trajectoryChart } from '../support/trajectory-chart.js';

/** Shorter runs check the benchmark itself. */
const SECONDS = process.env.FITSERVE_BENCH_SECONDS ?? '60';
const SEEDS = [0, 1, 2];
const RUNS_AT_ONCE = 2;
const RIDGE_STEPS = 4_000;
const RIDGES: Ridge[] = [
  { a: [2, 1], b: [1, 0.5], start: 0.1 },
  { a: [2, 1], b: [1, 0.5], start: 8 },
  { a: [1, -3], b: [1, -2], start: 3 },
];

/** A CSV file of paths and digits, with a PNG file for each row. */
async function writeDigits(folder: string, name: string, { images, labels }: Digits): Promise<string> {
  const raw = { width: SIDE, height: SIDE, channels: 1 } as const;
  const lines = images.map(async (pixels, row) => {
    await sharp(pixels, { raw })
      .toColourspace('b-w')
      .png()
      .toFile(join(folder, `${name}-${row}.png`));
    return `${name}-${row}.png,${labels[row]}\n`;
  });
  const path = join(folder, `${name}.csv`);
  writeFileSync(path, `image,digit\n${(await Promise.all(lines)).join('')}`);
  return path;
}

async function dropoutRuns(
  bench: Bench,
  wanted: { method: string; seed: number }[],
): Promise<Map<string, DropoutRun[]>> {
  const program = fileURLToPath(new URL('../support/dropout-run.js', import.meta.url));
  const runs = new Map(wanted.map(({ method }): [string, DropoutRun[]] => [method, []]));
  const queue = wanted.values();
  const work = async (): Promise<void> => {
    for (const { method, seed } of queue) {
      const { stdout } = await run(process.execPath, [program, method, `${seed}`, SECONDS, bench.data('mnist_10k')]);
      const result: DropoutRun = JSON.parse(stdout);
      runs.get(method)?.push(result);
      bench.figure(`${method}, seed ${seed}: log loss`, result.tested.log_loss);
      bench.figure(`${method}, seed ${seed}: accuracy`, result.tested.accuracy);
      const epochs = method.endsWith('stn') ? result.reports.at(-1)?.epoch : result.reports.length;
      bench.figure(`${method}, seed ${seed}: epochs`, epochs ?? 0);
    }
  };
  await Promise.all(Array.from({ length: RUNS_AT_ONCE }, work));
  return runs;
}

/** A column for each seed. */
function plot(runs: DropoutRun[]): string {
  const row = (title: string, prefix: string, names: string[]): Panel[] =>
    runs.map(({ reports }, seed) => ({
      title: `${title}, seed ${seed}`,
      lines: names.map((name) => ({
        name,
        points: reports.map((report) => ({ epoch: report.epoch, value: report[prefix + name] })),
      })),
    }));
  return trajectoryChart([
    row('Dropout rates', 'dropout_', ['input', 'hidden0', 'hidden1', 'hidden2']),
    row('Losses', '', ['loss', 'validation_loss']),
  ]);
}

export const suite: Suite = {
  async cnn(bench) {
    const folder = bench.data('mnist_10k');
    const train = await writeDigits(bench.scratch, 'train', readDigits(folder, 'others'));
    const test = await writeDigits(bench.scratch, 'test', readDigits(folder, 'fifth'));
    const store = join(bench.scratch, 'store');
    const flags = ['--target', 'digit', '--model', 'cnn', '--time-limit', SECONDS];
    bench.figure('seconds for the command', (await fitserve(store, ['train', 'digits', train, ...flags])).seconds);
    const { metrics } = JSON.parse((await fitserve(store, ['evaluate', 'digits', test, '--json'])).stdout);
    bench.figure('accuracy', metrics.accuracy, { atLeast: 0.98 });
    bench.figure('log loss', metrics.log_loss);
  },

  async ridge(bench) {
    for (const method of ['stn', 'delta-stn']) {
      for (const [seed, ridge] of RIDGES.entries()) {
        const best = bestPenalty(ridge);
        const name = `${method}, from ${ridge.start} to ${best.toFixed(3)}`;
        const { alpha, jacobian } = await tuneRidge(ridge, { self_tuning: method }, RIDGE_STEPS, seed);
        bench.figure(`${name}: relative error of the penalty`, Math.abs(alpha / best - 1), { atMost: 0.05 });
        const errors = trueJacobian(ridge, best).map((slope, i) => Math.abs(jacobian[i] / slope - 1));
        const target = method === 'delta-stn' ? { atMost: 0.05 } : {};
        bench.figure(`${name}: largest relative error of the Jacobian`, Math.max(...errors), target);
      }
    }
  },

  async 'self-tuning'(bench) {
    const compared = SEEDS.flatMap((seed) => ['delta-stn', 'random', 'tpe'].map((method) => ({ method, seed })));
    // The tenth run keeps the last one company, so that every run shares the machine alike.
    const runs = await dropoutRuns(bench, [...compared, { method: 'stn', seed: 0 }]);
    writeFileSync(join(PACKAGE_ROOT, 'bench', 'results', 'self-tuning.svg'), plot(runs.get('delta-stn') ?? []));
    const lossOf = (method: string): number => median(runs.get(method)?.map(({ tested }) => tested.log_loss) ?? []);
    for (const method of ['random', 'tpe']) bench.figure(`${method}: median log loss`, lossOf(method));
    bench.figure('delta-stn: median log loss', lossOf('delta-stn'), {
      atMost: Math.min(lossOf('random'), lossOf('tpe')),
    });
  },
};

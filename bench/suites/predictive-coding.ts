import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { numberColumn, tableOf } from '../../models/data/columns.js';
import type { Table } from '../../models/data/table.js';
import { tableToCsv } from '../../models/data/write-csv.js';
import { dot } from '../../models/math/cholesky.js';
import { decayingNormal } from '../../models/tasks/predictive-coding/generate.js';
import { readDigits, SIDE } from '../support/mnist.js';
import { fitserve } from '../support/process.js';
import type { Bench, Suite } from '../support/suite.js';

type Pca = { mse: number; components: number[][] };

function write(bench: Bench, name: string, table: Table): string {
  writeFileSync(join(bench.scratch, name), tableToCsv(table));
  return join(bench.scratch, name);
}

/** Trains `model` through the command line, and compares its MSE on the test file with PCA's. */
async function besidePca(
  bench: Bench,
  [train, test]: string[],
  components: number,
  flags: string[],
): Promise<{ pca: Pca; ratio: number; seconds: number }> {
  const { seconds } = await fitserve(bench.scratch, [
    'train',
    'model',
    train,
    '--model',
    'predictive-coding',
    ...flags,
  ]);
  const { MSE } = JSON.parse((await fitserve(bench.scratch, ['evaluate', 'model', test, '--json'])).stdout).metrics;
  const pca = await bench.peer<Pca>('pca.py', [train, test, String(components)]);
  bench.figure('MSE', MSE);
  bench.figure("PCA's MSE", pca.mse);
  return { pca, seconds, ratio: MSE / pca.mse };
}

/** The least cosine of the angle between one of the components and the span of the rows. */
function worstCosine(rows: Float64Array[], components: number[][]): number {
  const basis: Float64Array[] = [];
  for (const row of rows) {
    const rest = basis.reduce((left, unit) => left.map((value, i) => value - dot(left, unit) * unit[i]), row);
    basis.push(rest.map((value) => value / Math.sqrt(dot(rest, rest))));
  }
  return Math.min(
    ...components.map((component) => Math.hypot(...basis.map((unit) => dot(unit, Float64Array.from(component))))),
  );
}

function digits(bench: Bench, part: 'fifth' | 'others'): string {
  const { images } = readDigits(bench.data('mnist_10k'), part);
  const pixel = (at: number): number[] => images.map((image) => image[at]);
  return write(
    bench,
    `${part}.csv`,
    tableOf(Array.from({ length: SIDE ** 2 }, (_, at) => numberColumn(`p${at}`, pixel(at)))),
  );
}

export const suite: Suite = {
  async linear(bench) {
    const file = write(bench, 'normal.csv', decayingNormal({ rows: 10_000, dimensions: 10 }).table);
    const { pca, ratio, seconds } = await besidePca(bench, [file, file], 4, ['--set', 'tiers=[4]']);
    bench.figure("MSE over PCA's", ratio, { atMost: 1.01 });
    bench.figure('seconds for the whole command', seconds, { atMost: 5 });
    const { stdout } = await fitserve(bench.scratch, ['models', 'weights', 'model', 'tier_1/output/kernel', '--json']);
    const kernel = Float64Array.from(JSON.parse(stdout)[0].values);
    const rows = [0, 1, 2, 3].map((row) => kernel.subarray(10 * row, 10 * row + 10));
    bench.figure('least cosine between a component and the learned subspace', worstCosine(rows, pca.components), {
      atLeast: 0.999,
    });
  },

  async mnist(bench) {
    const tiers = [64, { size: 16, layers: [{ type: 'dense', units: 128, activation: 'gelu' }] }];
    const flags = [`tiers=${JSON.stringify(tiers)}`, 'learning_rate=0.005', 'steps=400', 'batch_size=64'].flatMap(
      (setting) => ['--set', setting],
    );
    const { ratio, seconds } = await besidePca(bench, [digits(bench, 'others'), digits(bench, 'fifth')], 16, flags);
    bench.figure("MSE over PCA's", ratio, { atMost: 1 });
    bench.figure('seconds to train', seconds);
  },
};

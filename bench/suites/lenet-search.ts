// Searchers and schedulers against random search on the LeNet space. Compute is counted in epochs, not in seconds.
import '../../models/built-ins.js';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { WorkEvent } from '../../models/core/context.js';
import { localContext } from '../../models/core/local-context.js';
import { tuneRoutine } from '../../models/tuning/tune.js';
import type { SearchSettings } from '../../models/tuning/tune-settings.js';
import { DIGIT_PROBLEM, digitTable, readDigits } from '../support/mnist.js';
import { PACKAGE_ROOT } from '../support/process.js';
import { median } from '../support/statistics.js';
import type { Bench, Suite } from '../support/suite.js';

const SEEDS = [0, 1, 2, 3, 4];
const TRIAL_EPOCHS = 27;
const RANDOM_EPOCHS = 20 * TRIAL_EPOCHS;
/** What one population of `pbt` takes. */
const EQUAL_EPOCHS = 8 * TRIAL_EPOCHS;
const RANDOM_CURVES = join(PACKAGE_ROOT, 'bench', 'results', 'lenet-random-curves.json');

/** Each time that a study's best score improved. */
type Curve = { epochs: number; score: number }[];

const example = (name: string): string => readFileSync(join(PACKAGE_ROOT, 'examples', 'networks', name), 'utf8');

function bestWithin(curve: Curve, epochs: number): number {
  return curve.findLast((point) => point.epochs <= epochs)?.score ?? Infinity;
}

/** Runs a Tune job until it has trained for `budget` epochs in all, or has reached `goal`. */
async function study(bench: Bench, search: SearchSettings, seed: number, budget: number, goal = 0): Promise<Curve> {
  const curve: Curve = [];
  const enough = new AbortController();
  let epochs = 0;
  const emit = (event: WorkEvent): void => {
    if (event.kind === 'step' && 'validation_loss' in event.metrics) epochs++;
    if (event.kind !== 'trial' || enough.signal.aborted) return;
    const { score = Infinity } = event;
    if (score < bestWithin(curve, epochs)) curve.push({ epochs, score });
    if (epochs >= budget || score <= goal) enough.abort();
  };
  const context = localContext({ seed, emit, signal: enough.signal });
  const rows = (start: number, end: number): ReturnType<typeof digitTable> =>
    digitTable(readDigits(bench.data('mnist_10k'), 'others', start, end), 2);
  const input = {
    ...JSON.parse(example('lenet.json')),
    problem: DIGIT_PROBLEM,
    data: await context.subtasks.share(rows(0, 512)),
    validationData: await context.subtasks.share(rows(512, 812)),
    search: { ...search, space: JSON.parse(example('lenet-space.json')), maxResource: TRIAL_EPOCHS, trials: 1_000 },
  };
  await tuneRoutine.run(input, context);
  return curve;
}

async function runRandom(bench: Bench): Promise<Curve[]> {
  const curves: Curve[] = [];
  for (const seed of SEEDS) {
    curves.push(await study(bench, { searcher: 'random', scheduler: 'fifo' }, seed, RANDOM_EPOCHS));
    for (const epochs of [EQUAL_EPOCHS, RANDOM_EPOCHS]) {
      bench.figure(`seed ${seed}: random's log loss after ${epochs} epochs`, bestWithin(curves[seed], epochs));
    }
  }
  writeFileSync(RANDOM_CURVES, JSON.stringify(curves));
  return curves;
}

/** Those of the latest `random` case, which a run of the whole suite starts with. */
async function randomCurves(bench: Bench): Promise<Curve[]> {
  return existsSync(RANDOM_CURVES) ? JSON.parse(readFileSync(RANDOM_CURVES, 'utf8')) : runRandom(bench);
}

function beatsRandom(search: SearchSettings): Suite[string] {
  return async (bench) => {
    const random = median((await randomCurves(bench)).map((curve) => bestWithin(curve, EQUAL_EPOCHS)));
    const scores: number[] = [];
    for (const seed of SEEDS) {
      scores.push(bestWithin(await study(bench, search, seed, EQUAL_EPOCHS), EQUAL_EPOCHS));
      bench.figure(`seed ${seed}: log loss after ${EQUAL_EPOCHS} epochs`, scores[seed]);
    }
    bench.figure("random's median log loss", random);
    bench.figure('median log loss', median(scores), { atMost: 0.999 * random });
  };
}

export const suite: Suite = {
  async random(bench) {
    await runRandom(bench);
  },

  async asha(bench) {
    const shares: number[] = [];
    for (const [seed, random] of (await randomCurves(bench)).entries()) {
      const goal = bestWithin(random, RANDOM_EPOCHS);
      const asha = await study(bench, { searcher: 'random', scheduler: 'asha' }, seed, RANDOM_EPOCHS, goal);
      const needed = asha.find(({ score }) => score <= goal)?.epochs ?? Infinity;
      shares.push(needed / RANDOM_EPOCHS);
      bench.figure(`seed ${seed}: epochs to reach random's best`, needed);
      bench.figure(`seed ${seed}: log loss by then, or at the end`, bestWithin(asha, RANDOM_EPOCHS));
    }
    bench.figure("median share of random's compute", median(shares), { atMost: 1 / 3 });
  },

  bohb: beatsRandom({ searcher: 'bohb', scheduler: 'asha' }),
  pbt: beatsRandom({ searcher: 'random', scheduler: 'pbt' }),
};

// Searchers and schedulers against random search on the LeNet space. Compute is counted in epochs, not in seconds.
import '../../models/index.js';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { WorkEvent } from '../../models/context.js';
import { localContext } from '../../models/local-context.js';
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

export const suite: Suite = {
  async compare(bench) {
    const shares: number[] = [];
    const scores = { random: [] as number[], bohb: [] as number[], pbt: [] as number[] };
    for (const seed of SEEDS) {
      const random = await study(bench, { searcher: 'random', scheduler: 'fifo' }, seed, RANDOM_EPOCHS);
      const goal = bestWithin(random, RANDOM_EPOCHS);
      bench.figure(`seed ${seed}: random's log loss after ${RANDOM_EPOCHS} epochs`, goal);
      const asha = await study(bench, { searcher: 'random', scheduler: 'asha' }, seed, RANDOM_EPOCHS, goal);
      const needed = asha.find(({ score }) => score <= goal)?.epochs ?? Infinity;
      shares.push(needed / RANDOM_EPOCHS);
      bench.figure(`seed ${seed}: asha's epochs to reach that`, needed);
      const curves = {
        random,
        bohb: await study(bench, { searcher: 'bohb', scheduler: 'asha' }, seed, EQUAL_EPOCHS),
        pbt: await study(bench, { searcher: 'random', scheduler: 'pbt' }, seed, EQUAL_EPOCHS),
      };
      for (const name of ['random', 'bohb', 'pbt'] as const) {
        scores[name].push(bestWithin(curves[name], EQUAL_EPOCHS));
        bench.figure(`seed ${seed}: ${name}'s log loss after ${EQUAL_EPOCHS} epochs`, scores[name][seed]);
      }
    }
    bench.figure("asha: median share of random's compute", median(shares), { atMost: 1 / 3 });
    bench.figure('random: median log loss', median(scores.random));
    for (const name of ['bohb', 'pbt'] as const) {
      bench.figure(`${name}: median log loss`, median(scores[name]), { atMost: 0.999 * median(scores.random) });
    }
  },
};

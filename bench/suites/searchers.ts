import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { JsonObject } from '../../models/support/json.js';
import { deriveSeed, Random } from '../../models/support/random.js';
import { defineStudy } from '../../models/tuning/define-study.js';
import type { SearchSettings } from '../../models/tuning/definition.js';
import { Study } from '../../models/tuning/study.js';
import { bestByEpoch, EPOCHS } from '../support/learning-curves.js';
import { PACKAGE_ROOT } from '../support/process.js';
import { median, secondsTaken } from '../support/statistics.js';
import type { Bench, Suite } from '../support/suite.js';
import { LANDSCAPES, type TestFunction, testFunction } from '../support/test-functions.js';

interface OptunaRuns {
  best: Record<string, number[]>;
  milliseconds: number;
}

const SEEDS = 20;
const TRIALS = 60;
const REGRET_FLOOR = 0.001;

const FUNCTIONS = Object.entries(LANDSCAPES).flatMap(([name, landscape]): [string, TestFunction][] => [
  [name, testFunction(landscape, false)],
  [`${name}-mixed`, testFunction(landscape, true)],
]);

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

async function overSeeds<Result>(count: number, run: (seed: number) => Promise<Result>): Promise<Result[]> {
  const results: Result[] = [];
  for (let seed = 0; seed < count; seed++) results.push(await run(seed));
  return results;
}

async function optimise(
  search: SearchSettings,
  value: (parameters: JsonObject) => number,
  seed: number,
): Promise<Study> {
  const study = Study.create(defineStudy(search, { seed }));
  for (let trial = await study.ask(0); typeof trial !== 'string'; trial = await study.ask(0)) {
    study.tell(trial, { result: { resource: 1, score: value(trial.parameters), metrics: {} } }, 0);
  }
  return study;
}

/** Optuna's results depend on its version and the seeds alone, and its GP takes many minutes, so they are kept. */
async function optunaBest(bench: Bench, version: string, sampler: string, name: string): Promise<number[]> {
  const path = join(PACKAGE_ROOT, 'bench', 'results', `optuna-${version}-${sampler}-${name}-${SEEDS}x${TRIALS}.json`);
  if (!existsSync(path)) {
    writeFileSync(path, JSON.stringify(await bench.peer('optuna_search.py', [sampler, `${SEEDS}`, `${TRIALS}`, name])));
  }
  return (JSON.parse(readFileSync(path, 'utf8')) as OptunaRuns).best[name];
}

function regretCase(searcher: string | undefined, sampler: string, atMost: number): Suite[string] {
  return async (bench) => {
    const version = await bench.peer<string>('optuna_search.py', ['version']);
    const logRatios: number[] = [];
    for (const [name, { space, value, minimum }] of FUNCTIONS) {
      const studies = await overSeeds(SEEDS, (seed) => optimise({ space, searcher, trials: TRIALS }, value, seed));
      const ours = median(studies.map(({ best }) => best?.score ?? Infinity)) - minimum;
      const theirs = median(await optunaBest(bench, version, sampler, name)) - minimum;
      bench.figure(`${name}: median regret`, ours);
      bench.figure(`${name}: that of Optuna ${version}, ${sampler}`, theirs);
      logRatios.push(Math.log(Math.max(ours, REGRET_FLOOR) / Math.max(theirs, REGRET_FLOOR)));
    }
    bench.figure('geometric mean of the ratios', Math.exp(mean(logRatios)), { atMost });
  };
}

function curvesCase(decays: boolean): Suite[string] {
  return async (bench) => {
    const budget = 20 * EPOCHS;
    const searches: Record<string, SearchSettings> = {
      'random, fifo': { searcher: 'random', scheduler: 'fifo' },
      'random, asha': { searcher: 'random', scheduler: 'asha' },
      'random, asha by promotion': { searcher: 'random', scheduler: 'asha', schedulerOptions: { form: 'promotion' } },
      'random, hyperband': { searcher: 'random', scheduler: 'hyperband' },
      'random, pbt': { searcher: 'random', scheduler: 'pbt' },
      'tpe, asha': { searcher: 'tpe', scheduler: 'asha' },
      'bohb, asha': { searcher: 'bohb', scheduler: 'asha' },
    };
    let randomBest: number | undefined;
    for (const [name, search] of Object.entries(searches)) {
      const runs = await overSeeds(SEEDS / 2, (seed) => bestByEpoch(search, seed, budget, decays));
      const typical = Array.from({ length: budget }, (_, epoch) => median(runs.map((run) => run[epoch])));
      bench.figure(`${name}: median best loss`, typical[budget - 1]);
      const bar = randomBest ?? typical[budget - 1];
      randomBest = bar;
      const epochs = typical.findIndex((loss) => loss <= bar) + 1 || Infinity;
      bench.figure(`${name}: share of the budget to reach random search's best`, epochs / budget);
    }
  };
}

export const suite: Suite = {
  'regret-tpe': regretCase('tpe', 'tpe', 1.1),
  'regret-gp': regretCase('gp', 'gp', 1.1),
  'regret-default': regretCase(undefined, 'default', 0.5),

  // The mixed functions are left out: Optuna is several times slower on them.
  async 'gp-speed'(bench) {
    const plain = FUNCTIONS.filter(([name]) => Object.hasOwn(LANDSCAPES, name));
    const theirs = await bench.peer<OptunaRuns>('optuna_search.py', [
      'gp',
      '1',
      `${TRIALS}`,
      ...plain.map(([name]) => name),
    ]);
    const seconds = await secondsTaken(async () => {
      for (const [, { space, value }] of plain) await optimise({ space, searcher: 'gp', trials: TRIALS }, value, 0);
    });
    const ours = (1000 * seconds) / (plain.length * TRIALS);
    bench.figure('ms a trial', ours);
    bench.figure("Optuna's ms a trial", theirs.milliseconds);
    bench.figure('times as fast', theirs.milliseconds / ours, { atLeast: 3 });
  },

  async rl(bench) {
    const names = Array.from({ length: 8 }, (_, i) => `choice${i}`);
    const space = Object.fromEntries(names.map((name) => [name, { type: 'choice', values: [0, 1, 2, 3] }]));
    const run = async (searcher: string): Promise<{ best: number; late: number }> => {
      const studies = await overSeeds(5, (seed) => {
        const random = new Random(deriveSeed(seed, 'pattern'));
        const pattern = names.map(() => random.int(4));
        const matches = (point: JsonObject): number => names.filter((name, i) => point[name] === pattern[i]).length;
        return optimise({ space, searcher, trials: 500, maximize: true }, matches, seed);
      });
      const late = studies.flatMap(({ trials }) => trials.slice(-100).map(({ score = 0 }) => score));
      return { best: mean(studies.map(({ best }) => best?.score ?? 0)), late: mean(late) };
    };
    const [random, rl] = [await run('random'), await run('rl')];
    bench.figure('random: best matches of 8', random.best);
    bench.figure('rl: best matches of 8', rl.best, { atLeast: random.best + 0.1 });
    bench.figure('random: mean matches of the last 100 trials', random.late);
    bench.figure('rl: mean matches of the last 100 trials', rl.late, { atLeast: random.late + 0.1 });
  },

  async brackets(bench) {
    const { space } = FUNCTIONS[0][1];
    const study = Study.create(
      defineStudy({ space, searcher: 'random', scheduler: 'hyperband', maxResource: 81, trials: 200 }, { seed: 0 }),
    );
    while (typeof (await study.ask(0)) !== 'string');
    for (const [bracket, size] of [81, 34, 15, 8, 5].entries()) {
      const members = study.trials.filter((trial) => trial.bracket === bracket);
      const name = `bracket ${bracket}: trials that start with resource ${study.milestone(members[0])}`;
      bench.figure(name, members.length, { atLeast: size, atMost: size });
    }
  },

  'curves-decaying-rate': curvesCase(true),
  'curves-constant-rate': curvesCase(false),
};

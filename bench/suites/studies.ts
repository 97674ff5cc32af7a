import { setTimeout as sleep } from 'node:timers/promises';
import { FitserveClient, type TuneRequest } from '../../clients/typescript/index.js';
import { defineStudy } from '../../models/tuning/define-study.js';
import { Study } from '../../models/tuning/study.js';
import { counting, freePort, startReplica, until } from '../support/replica.js';
import { percentile, secondsTaken } from '../support/statistics.js';
import type { Suite } from '../support/suite.js';

const TRIALS = 1_000;
const CLIENTS = 8;
const WARM_UP_TRIALS = 10;
const UNIT = { type: 'float', low: 0, high: 1 };
const SPACE = { x: UNIT, y: UNIT, z: UNIT };

const bowl = (point: object | null): number => Object.values(point ?? {}).reduce((sum, x) => sum + (x - 0.3) ** 2, 0);

/** The time from one trial's start to the next, with one trial at a time and no training to speak of. */
async function millisecondsPerTrial(client: FitserveClient, search: TuneRequest['search']): Promise<number> {
  const starts = new Map<number, number>();
  for await (const { trial } of client.tune({ ...counting('overhead'), search: { ...search, parallelTrials: 1 } })) {
    if (trial && !starts.has(trial.number)) starts.set(trial.number, performance.now());
  }
  const times = [...starts.values()].slice(WARM_UP_TRIALS);
  return (times[times.length - 1] - times[0]) / (times.length - 1);
}

export const suite: Suite = {
  async overhead(bench) {
    const server = await startReplica(bench.scratch, []);
    const client = new FitserveClient(server.address);
    try {
      const plain = { trials: 200, searcher: 'random', scheduler: 'fifo' };
      await millisecondsPerTrial(client, plain);
      bench.figure('ms a trial: random, fifo', await millisecondsPerTrial(client, plain), { atMost: 20 });
      const searched = await millisecondsPerTrial(client, { trials: 150, scheduler: 'fifo' });
      bench.figure('ms a trial: default searcher, fifo', searched, { atMost: 20 });
      const scheduled = await millisecondsPerTrial(client, { trials: 150, maxResource: 27 });
      bench.figure('ms a trial: default searcher, asha with three rungs', scheduled, { atMost: 20 });
    } finally {
      client.close();
      await server.stop('SIGTERM');
    }
  },

  async 'ask-and-tell'(bench) {
    const flags = ['--port', String(await freePort())];
    let server = await startReplica(bench.scratch, flags);
    const clients = Array.from({ length: CLIENTS }, () => new FitserveClient(server.address, { retrySeconds: 120 }));
    const study = 'restart';
    const handedOut: number[] = [];
    const told = new Map<number, number>();
    const work = async ({ studies }: FitserveClient): Promise<void> => {
      for (let asked = await studies.ask(study); asked; asked = await studies.ask(study)) {
        const [trial, score] = [asked.trial, bowl(asked.parameters)];
        handedOut.push(trial);
        await studies.report({ study, trial, step: 1, score: score + 1 });
        await studies.tell({ study, trial, step: 2, score });
        told.set(trial, score);
      }
    };
    const restart = async (): Promise<void> => {
      await until('half the trials are told', () => told.size >= TRIALS / 2);
      await server.stop('SIGKILL');
      server = await startReplica(bench.scratch, flags);
    };
    const waits: number[] = [];
    const probe = async (): Promise<void> => {
      for (; told.size < TRIALS / 3; await sleep(10)) {
        waits.push(1000 * (await secondsTaken(() => clients[0].listEstimators('counting'))));
      }
    };
    try {
      await clients[0].studies.create({ name: study, search: { space: SPACE, trials: TRIALS } });
      bench.figure('seconds', await secondsTaken(() => Promise.all([...clients.map(work), restart(), probe()])));
      const { trials } = await clients[0].studies.get(study);
      const kept = trials.filter(
        ({ number, state, score, curve }) =>
          state === 'TRIAL_STATE_COMPLETED' && score === told.get(number) && curve.length === 2,
      );
      bench.figure('trials stored', trials.length, { atLeast: TRIALS, atMost: TRIALS });
      bench.figure('trials lost', TRIALS - kept.length, { atMost: 0 });
      bench.figure('trials handed out twice', handedOut.length - new Set(handedOut).size, { atMost: 0 });
      bench.figure('ms for another call meanwhile, p99', percentile(waits, 0.99));
    } finally {
      for (const client of clients) client.close();
      await server.stop('SIGTERM');
    }
  },

  async 'long-study'(bench) {
    const search = {
      space: SPACE,
      searcher: 'tpe',
      maxResource: 3,
      schedulerOptions: { form: 'promotion' },
      trials: 100_000,
    };
    const study = Study.create(defineStudy({ ...search, searcher: 'random' }, { seed: 0 }));
    const runUntil = async (trials: number): Promise<void> => {
      while (study.trials.length < trials) {
        const trial = await study.ask(0);
        if (typeof trial === 'string') return;
        while (trial.state === 'running') {
          study.report(trial, { resource: study.milestone(trial), score: bowl(trial.parameters), metrics: {} }, 0);
        }
        study.takeChange();
      }
    };
    for (const end of [2_000, 100_000]) {
      study.define(defineStudy({ ...search, searcher: 'random' }, { seed: 0 }));
      await runUntil(end - 1_000);
      study.define(defineStudy(search, { seed: 0 }));
      bench.figure(`ms a trial of tpe and asha, in the thousand up to ${end}`, await secondsTaken(() => runUntil(end)));
    }
  },
};

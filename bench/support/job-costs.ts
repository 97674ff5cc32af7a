import type { FitserveClient } from '../../clients/typescript/index.js';
import { counting } from './replica.js';
import { secondsTaken } from './statistics.js';
import type { Bench } from './suite.js';

const TRIALS = 120;
const EVENTS = 10_000;
const JOBS = 20;

export interface StudyTimes {
  /** From the call to the result, the final fit included. */
  seconds: number;
  /** From the call to the last trial's end. */
  trialPhaseSeconds: number;
}

export async function runStudy(
  client: FitserveClient,
  trials: number,
  hyperparameters: Record<string, number>,
  parallelTrials?: number,
): Promise<StudyTimes> {
  const start = performance.now();
  const elapsed = (): number => (performance.now() - start) / 1000;
  const search = { trials, parallelTrials, searcher: 'random', scheduler: 'fifo' };
  let completed = 0;
  let trialPhaseSeconds = 0;
  for await (const { trial } of client.tune({ ...counting('study', hyperparameters), search })) {
    if (trial?.state === 'TRIAL_STATE_COMPLETED' && ++completed === trials) trialPhaseSeconds = elapsed();
  }
  if (completed !== trials) throw new Error(`${completed} of ${trials} trials completed`);
  return { seconds: elapsed(), trialPhaseSeconds };
}

/** What the server adds to work that itself takes no time, as a watching client sees it. Needs 8 slots. */
export async function measureCosts(bench: Bench, client: FitserveClient): Promise<void> {
  await runStudy(client, 16, { steps: 1, sleep_ms: 800 });
  await runStudy(client, TRIALS, { steps: 1 });
  bench.figure(
    'ms a trial, one at a time',
    (1000 * (await runStudy(client, TRIALS, { steps: 1 }, 1)).trialPhaseSeconds) / TRIALS,
  );
  bench.figure(
    'trials a second, 8 at a time',
    TRIALS / (await runStudy(client, TRIALS, { steps: 1 })).trialPhaseSeconds,
  );
  const chatter = await secondsTaken(() => client.train(counting('events', { steps: EVENTS })).result());
  bench.figure('events a second, stored and streamed', EVENTS / chatter);
  const jobs = await secondsTaken(async () => {
    for (let job = 0; job < JOBS; job++) await client.train(counting('empty', { steps: 1 })).result();
  });
  bench.figure('ms a job, from the call to the published model', (1000 * jobs) / JOBS);
}

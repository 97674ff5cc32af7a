// `fitserve tune --run`: the command line, never the server, runs the user's program once for each trial.
import { setMaxListeners } from 'node:events';
import type { FitserveClient } from '../../../clients/typescript/index.js';
import type { CreateStudyRequest, Trial } from '../../../clients/typescript/studies.js';
import { FitserveError, invalidInput, quote } from '../../../models/index.js';
import { Interrupted } from '../follow-job.js';
import { describeParameters, printBest } from '../output/describe-study.js';
import { formatNumber, notify, printJson, stateName } from '../output/output.js';
import { type ProgramStudy, ProgramTrial } from './program-trial.js';

export interface ProgramTuning extends Pick<CreateStudyRequest, 'search' | 'seed'> {
  name: string;
  command: string;
  timeLimitSeconds?: number;
  checkpointDir?: string;
  /** Work on the study's trials without adding any. */
  join?: boolean;
  json?: boolean;
}

/** Short, since signs of life are sent for the program: it matters only if this process is killed. */
const SILENCE_SECONDS = 30;
const MOST_PARALLEL = 1_024;
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

function announce({ number, state, score, resource, parameters, error }: Trial): void {
  const outcome = error || (score === undefined ? 'no score' : `${formatNumber(score)} at step ${resource}`);
  notify(`trial ${number} ${stateName(state)}: ${outcome}  ${describeParameters(parameters)}`);
}

async function work(study: ProgramStudy): Promise<void> {
  const { studies, name, signal } = study;
  while (!signal.aborted) {
    const assignment = await studies.ask(name, { signal });
    if (!assignment) return;
    const ended = await new ProgramTrial(study, assignment).run();
    if (ended) announce(ended);
  }
}

/** The first error stops the other workers too, and no program outlives the call. */
async function runWorkers(study: Omit<ProgramStudy, 'signal'>, workers: number): Promise<void> {
  const halt = new AbortController();
  setMaxListeners(0, halt.signal);
  const interrupt = (): void => halt.abort(new Interrupted(`stopped; study ${quote(study.name)} keeps its trials`));
  for (const name of STOP_SIGNALS) process.on(name, interrupt);
  const worker = (): Promise<void> => work({ ...study, signal: halt.signal }).catch((error) => halt.abort(error));
  await Promise.all(Array.from({ length: workers }, worker));
  for (const name of STOP_SIGNALS) process.off(name, interrupt);
  halt.signal.throwIfAborted();
}

export async function tuneProgram(client: FitserveClient, tuning: ProgramTuning): Promise<void> {
  const { studies } = client;
  const { name, command, checkpointDir, seed, timeLimitSeconds } = tuning;
  const { parallelTrials: workers = 1, ...search } = tuning.search ?? {};
  if (workers < 1 || workers > MOST_PARALLEL)
    throw invalidInput('--parallel', `must be from 1 to ${MOST_PARALLEL}, got ${workers}`);
  const checkCopies = (scheduler?: string): void => {
    if (scheduler !== 'pbt' || checkpointDir) return;
    throw invalidInput('--checkpoint-dir', 'must be given for "pbt", which copies one trial\'s checkpoint to another');
  };
  checkCopies(search.scheduler);
  const request = { name, search, seed, timeLimitSeconds, silenceSeconds: SILENCE_SECONDS, extend: !tuning.join };
  const created = await studies.create(request);
  checkCopies(created.search?.scheduler);
  const deadline = Date.now() + 1000 * (timeLimitSeconds ?? Infinity);
  const { objective = '', resource = '' } = created.search ?? {};
  await runWorkers({ studies, name, command, checkpointDir, deadline, objective, resource }, workers);

  const study = await studies.get(name, { omitCurves: true });
  if (!study.bestTrial) {
    const failed = study.trials.findLast(({ error }) => error);
    throw new FitserveError(
      'failed-precondition',
      `no trial gave a score${failed ? `; trial ${failed.number}: ${failed.error}` : ''}`,
    );
  }
  await (tuning.json ? printJson(study) : printBest(study));
}

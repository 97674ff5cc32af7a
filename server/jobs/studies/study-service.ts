import {
  defineStudy,
  FitserveError,
  inheritSettings,
  invalidInput,
  type ParameterImportance,
  parameterImportance,
  quote,
  type SearchSettings,
  Study,
  type Trial,
  takeTurns,
  type Verdict,
} from '../../../models/index.js';
import { type Database, writeDurably } from '../../store/database/database.js';
import { checkName, digestOf } from '../../store/names.js';
import type { Page, PageRequest } from '../../store/pages.js';
import { checkIdle, deleteStudy, insertStudy, listStudies, lockStudy, type StudyRecord } from '../../store/studies.js';
import { findTrial, readStep, requireResource, type StepRequest } from './steps.js';
import { type LoadedStudy, StudyCache } from './study-cache.js';

export interface StudyRequest {
  name: string;
  search: SearchSettings;
  seed: number;
  timeLimitSeconds?: number;
  silenceSeconds?: number;
  extend?: boolean;
  requestId?: string;
}

/** Turns a study into a reply while no other call can change it. */
type Describe<Subject, Reply> = (subject: Subject, study: Study) => Reply;

const DEFAULT_SILENCE_SECONDS = 600;
/** Workers cannot be heard while the server is down, so they get this long to call again after it starts. */
const START_UP_GRACE_MS = 10_000;
const LONGEST_TEXT = 4_096;

function checkSeconds(field: string, seconds?: number): void {
  if (seconds === undefined || (seconds > 0 && Number.isFinite(seconds))) return;
  throw invalidInput(field, `must be a finite number above 0, got ${seconds}`);
}

function clientStudy({ record, study }: LoadedStudy): Study {
  if (study && !record.job) return study;
  throw new FitserveError(
    'failed-precondition',
    `study ${quote(record.name)} is run by Tune jobs, not by ask and tell`,
  );
}

const keyOf = (call: string, requestId?: string): string | undefined =>
  requestId ? digestOf(`${call} ${requestId}`).slice(0, 32) : undefined;

/** Studies as clients see them, and ask and tell. All state is in the database, so any replica can answer. */
export class StudyService {
  private readonly cache: StudyCache;
  private readonly startTime = Date.now();
  private readonly importances = new WeakMap<Study, { changes: number; shares: ParameterImportance[] }>();

  constructor(private readonly database: Database) {
    this.cache = new StudyCache(database);
  }

  async create(request: StudyRequest): Promise<void> {
    const { name, search, timeLimitSeconds } = request;
    checkName(name);
    checkSeconds('time_limit_seconds', timeLimitSeconds);
    checkSeconds('silence_seconds', request.silenceSeconds);
    const run = keyOf('create', request.requestId);
    const deadline = timeLimitSeconds === undefined ? undefined : Date.now() + 1000 * timeLimitSeconds;
    await this.cache.update(name, {
      open: (transaction) => insertStudy(transaction, name),
      change(loaded) {
        const earlier = loaded.study?.definition;
        const silenceSeconds = request.silenceSeconds ?? earlier?.silenceSeconds ?? DEFAULT_SILENCE_SECONDS;
        const circumstances = {
          seed: earlier?.seed ?? request.seed,
          timed: deadline !== undefined,
          deadline,
          silenceSeconds,
          run,
        };
        if (!earlier && !loaded.record.job) {
          loaded.study = Study.create(defineStudy(search, circumstances));
          return;
        }
        const study = clientStudy(loaded);
        const inherited = inheritSettings(search, study.definition);
        if (!request.extend || (run && study.runs.has(run))) return;
        study.define(defineStudy(inherited, circumstances, study.trials.length));
      },
    });
  }

  async ask<Reply>(
    name: string,
    requestId: string,
    describe: Describe<Trial | 'wait' | 'finished', Reply>,
  ): Promise<Reply> {
    const request = keyOf('ask', requestId);
    const { reply, failure } = await this.cache.update(checkName(name, 'study'), {
      prepare: (loaded) => clientStudy(loaded).prepare(Date.now(), request),
      change: async (loaded) => {
        const study = clientStudy(loaded);
        if (this.mayExpire(study)) study.expire(Date.now());
        const answer = await study.ask(Date.now(), request);
        return { reply: describe(answer, study), failure: typeof answer === 'string' && study.failure() };
      },
    });
    if (failure) throw new FitserveError('failed-precondition', `study ${quote(name)}: ${failure}`);
    return reply;
  }

  report<Reply>(
    request: StepRequest & { checkpoint?: string; requestId?: string },
    describe: Describe<{ trial: Trial; verdict: Verdict }, Reply>,
  ): Promise<Reply> {
    const { checkpoint } = request;
    if (checkpoint && checkpoint.length > LONGEST_TEXT) {
      throw invalidInput('checkpoint', `may have ${LONGEST_TEXT} characters, got ${checkpoint.length}`);
    }
    return this.changeTrial(request, (study, trial) => {
      const step = readStep(study.definition, request);
      const { score, metrics } = step;
      const isSignOfLife = score === undefined && Object.keys(metrics).length === 0;
      const resource = isSignOfLife ? trial.resource : requireResource(study.definition, step);
      const verdict =
        score === undefined
          ? study.progress(trial, resource, metrics, Date.now())
          : study.report(
              trial,
              { resource, score, metrics, checkpoint },
              Date.now(),
              keyOf('report', request.requestId),
            );
      return describe({ trial, verdict }, study);
    });
  }

  tell<Reply>(
    request: StepRequest & { error?: string; stopped?: boolean },
    describe: Describe<Trial, Reply>,
  ): Promise<Reply> {
    return this.changeTrial(request, (study, trial) => {
      const step = readStep(study.definition, request);
      const reported = trial.curve.at(-1)?.resource ?? study.definition.maxResource ?? 1;
      const resource = Math.max(trial.resource, step.resource ?? reported);
      const metrics = { ...trial.metrics, ...step.metrics };
      const result = step.score === undefined ? undefined : { resource, score: step.score, metrics };
      study.tell(
        trial,
        { result, error: request.error?.slice(0, LONGEST_TEXT), cutShort: request.stopped },
        Date.now(),
      );
      return describe(trial, study);
    });
  }

  async get<Reply>(
    name: string,
    withImportance: boolean,
    describe: (loaded: LoadedStudy, importance: ParameterImportance[]) => Reply,
  ): Promise<Reply> {
    const seen = await this.cache.read(checkName(name), ({ study, record }) => ({
      study,
      changes: record.changes,
      ranked: withImportance ? study?.ranking.items.slice() : undefined,
      isOverdue: study && this.mayExpire(study) && study.overdue(Date.now()).length > 0,
    }));
    if (seen.isOverdue) await this.cache.update(name, { change: ({ study }) => study?.expire(Date.now()) });
    const importance = seen.study && seen.ranked ? await this.importanceOf(seen.study, seen.ranked, seen.changes) : [];
    return this.cache.read(name, (loaded) => describe(loaded, importance));
  }

  list(request: PageRequest): Promise<Page<StudyRecord>> {
    return listStudies(this.database.queries, request);
  }

  delete(name: string): Promise<void> {
    return writeDurably(this.database, async (transaction) => {
      const record = await lockStudy(transaction, checkName(name));
      checkIdle(record);
      await deleteStudy(transaction, record);
    });
  }

  private async importanceOf(study: Study, ranked: Trial[], changes: number): Promise<ParameterImportance[]> {
    const known = this.importances.get(study);
    if (known?.changes === changes) return known.shares;
    const shares = await takeTurns(parameterImportance(study.space, ranked));
    this.importances.set(study, { changes, shares });
    return shares;
  }

  private mayExpire({ definition }: Study): boolean {
    return Date.now() - this.startTime >= Math.min(START_UP_GRACE_MS, 1000 * (definition.silenceSeconds ?? 0));
  }

  private changeTrial<Reply>(request: StepRequest, change: (study: Study, trial: Trial) => Reply): Promise<Reply> {
    return this.cache.update(checkName(request.study, 'study'), {
      // A long journal is then read before the lock is taken.
      prepare: (loaded) => void clientStudy(loaded),
      change: (loaded) => change(clientStudy(loaded), findTrial(clientStudy(loaded), request)),
    });
  }
}

import { describeTrial, type Study, type StudyDefinition, type Trial, type Verdict } from '../../../models/index.js';
import type { AskResponse } from '../../../proto/generated/fitserve/v1/AskResponse.js';
import type { ReportResponse } from '../../../proto/generated/fitserve/v1/ReportResponse.js';
import type { Search } from '../../../proto/generated/fitserve/v1/Search.js';
import type { Study as StudyMessage } from '../../../proto/generated/fitserve/v1/Study.js';
import type { Trial as TrialMessage } from '../../../proto/generated/fitserve/v1/Trial.js';
import { toStruct, toTimestamp } from '../../../proto/well-known.js';
import { type PageRequest, pagePositionOf, pageSizeOf, toPage } from '../../store/pages.js';
import { hasLiveJob, type StudyRecord } from '../../store/studies.js';
import { finiteMetrics } from './fields.js';
import { TRIAL_STATES, trialToWire } from './search.js';

const DECISIONS = { continue: 'DECISION_CONTINUE', pause: 'DECISION_PAUSE', stop: 'DECISION_STOP' } as const;
const TRIALS_PER_PAGE = 1_000;
/** Keeps a page of long curves within the 4 MB that most gRPC clients take. */
const CURVE_VALUES_PER_PAGE = 60_000;

function stateOf(record: StudyRecord): StudyMessage['state'] {
  const { job, summary } = record;
  if (hasLiveJob(record)) return 'STUDY_STATE_RUNNING';
  if (job?.state === 'failed' || summary?.failure) return 'STUDY_STATE_FAILED';
  const isOutOfTime = Date.now() >= (summary?.deadline ?? Infinity) && summary?.counts.running === 0;
  return job || summary?.finished || isOutOfTime ? 'STUDY_STATE_FINISHED' : 'STUDY_STATE_RUNNING';
}

export function studyRecordToWire(record: StudyRecord): StudyMessage {
  const { name, job, summary, createTime, updateTime } = record;
  const { searcher, scheduler, trialLimit: trials, objective, maximize, best } = summary ?? {};
  return {
    name,
    state: stateOf(record),
    jobId: job?.id,
    search: { searcher, scheduler, trials, objective, maximize },
    counts: summary?.counts ?? {},
    bestTrial: best && { ...best, parameters: toStruct(best.parameters) },
    error: summary?.failure,
    createTime: toTimestamp(createTime),
    updateTime: toTimestamp(updateTime),
  };
}

function searchToWire(definition: StudyDefinition): Search {
  const { space, searcherOptions = {}, schedulerOptions = {}, initialPoints = [] } = definition;
  return {
    ...definition,
    space: toStruct(space),
    searcherOptions: toStruct(searcherOptions),
    schedulerOptions: toStruct(schedulerOptions),
    initialPoints: initialPoints.map(toStruct),
  };
}

export function wholeTrialToWire(trial: Trial, withCurve: boolean): TrialMessage {
  const curve = withCurve ? trial.curve.map((point) => ({ ...point, metrics: finiteMetrics(point.metrics) })) : [];
  return { ...trialToWire(describeTrial(trial)), curve, bracket: trial.bracket, parentTrial: trial.parent };
}

export function studyToWire(record: StudyRecord, study: Study | undefined): StudyMessage {
  const details = study && {
    search: searchToWire(study.definition),
    bestTrial: study.best && wholeTrialToWire(study.best, false),
  };
  return { ...studyRecordToWire(record), ...details };
}

export function trialPageToWire(
  trials: readonly Trial[],
  request: PageRequest & { omitCurves: boolean },
): Pick<StudyMessage, 'trials' | 'nextPageToken'> {
  const first = Number(pagePositionOf(request, (position) => /^\d+$/.test(position)) ?? -1) + 1;
  const most = pageSizeOf({ pageSize: request.pageSize || TRIALS_PER_PAGE });
  const found = trials.slice(first, first + most + 1);
  let size = 0;
  for (let values = 0; size < Math.min(most, found.length) && values < CURVE_VALUES_PER_PAGE; size++) {
    if (!request.omitCurves) for (const { metrics } of found[size].curve) values += 1 + Object.keys(metrics).length;
  }
  const { items, nextPageToken } = toPage(found, size, ({ number }) => String(number));
  return { trials: items.map((trial) => wholeTrialToWire(trial, !request.omitCurves)), nextPageToken };
}

function nextDecisionStep(trial: Trial, study: Study): number | undefined {
  const step = study.milestone(trial);
  return Number.isFinite(step) ? step : undefined;
}

export function answerToWire(answer: Trial | 'wait' | 'finished', study: Study): AskResponse {
  if (typeof answer === 'string') return { outcome: answer === 'wait' ? 'ASK_OUTCOME_WAIT' : 'ASK_OUTCOME_FINISHED' };
  return {
    outcome: 'ASK_OUTCOME_TRIAL',
    trial: answer.number,
    parameters: toStruct(answer.parameters),
    startStep: answer.resource,
    nextDecisionStep: nextDecisionStep(answer, study),
    checkpoint: answer.checkpoint,
    parentTrial: answer.parent,
    mayPause: study.scheduler.pauses,
    silenceSeconds: study.definition.silenceSeconds,
  };
}

export function verdictToWire({ trial, verdict }: { trial: Trial; verdict: Verdict }, study: Study): ReportResponse {
  const next = verdict === 'continue' ? nextDecisionStep(trial, study) : undefined;
  return { decision: DECISIONS[verdict], state: TRIAL_STATES[trial.state], nextDecisionStep: next };
}

import { type ErrorRecord, unknownName } from '../../../models/index.js';
import type { Job as JobMessage } from '../../../proto/generated/fitserve/v1/Job.js';
import type { JobError } from '../../../proto/generated/fitserve/v1/JobError.js';
import type { JobEvent as JobEventMessage } from '../../../proto/generated/fitserve/v1/JobEvent.js';
import type { JobResult as JobResultMessage } from '../../../proto/generated/fitserve/v1/JobResult.js';
import type { JobState__Output } from '../../../proto/generated/fitserve/v1/JobState.js';
import { toStruct, toTimestamp } from '../../../proto/well-known.js';
import type { JobState } from '../../store/database/schema.js';
import type { Job, JobEvent, JobEventBody, JobResult } from '../../store/job-records.js';
import { statusCodeOf } from '../status.js';
import { evaluationToWire } from './evaluation.js';
import { finiteMetrics } from './fields.js';
import { modelToWire } from './model.js';
import { trialToWire } from './search.js';

const STATES: Record<JobState, JobState__Output> = {
  queued: 'JOB_STATE_QUEUED',
  running: 'JOB_STATE_RUNNING',
  succeeded: 'JOB_STATE_SUCCEEDED',
  failed: 'JOB_STATE_FAILED',
  cancelled: 'JOB_STATE_CANCELLED',
};

export function jobStateFromWire(state: JobState__Output): JobState | undefined {
  if (state === 'JOB_STATE_UNSPECIFIED') return undefined;
  const found = Object.entries(STATES).find(([, name]) => name === state);
  if (!found) throw unknownName('state', 'state', state, Object.values(STATES));
  return found[0] as JobState;
}

function errorToWire({ kind, message }: ErrorRecord): JobError {
  return { code: statusCodeOf(kind), message };
}

function resultToWire(result: JobResult): JobResultMessage {
  if (result.kind === 'model') return { model: modelToWire(result.model) };
  if (result.kind === 'evaluation') return { evaluation: evaluationToWire(result.evaluation) };
  return { analysis: toStruct(result.analysis) };
}

function bodyToWire(body: JobEventBody): JobEventMessage {
  switch (body.kind) {
    case 'state':
      return { state: STATES[body.state] };
    case 'step':
      return { step: { ...body, metrics: finiteMetrics(body.metrics) } };
    case 'trial':
      return { trial: trialToWire(body) };
    case 'warning':
      return { warning: body.message };
    case 'result':
      return { result: resultToWire(body.result) };
    case 'error':
      return { error: errorToWire(body.error) };
  }
}

export async function* jobEventsToWire(events: AsyncIterable<JobEvent>): AsyncGenerator<JobEventMessage> {
  for await (const { jobId, sequence, time, body } of events) {
    yield { jobId, sequence, time: toTimestamp(time), ...bodyToWire(body) };
  }
}

export function jobToWire({
  state,
  createTime,
  startTime,
  endTime,
  error,
  result,
  ...job
}: Job & { result?: JobResult }): JobMessage {
  return {
    ...job,
    state: STATES[state],
    createTime: toTimestamp(createTime),
    startTime: startTime ? toTimestamp(startTime) : null,
    endTime: endTime ? toTimestamp(endTime) : null,
    error: error && errorToWire(error),
    result: result && resultToWire(result),
  };
}

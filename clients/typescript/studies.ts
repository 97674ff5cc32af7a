import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { AskRequest as AskRequestMessage } from '../../proto/generated/fitserve/v1/AskRequest.js';
import type { AskResponse__Output } from '../../proto/generated/fitserve/v1/AskResponse.js';
import type { CreateStudyRequest as CreateStudyRequestMessage } from '../../proto/generated/fitserve/v1/CreateStudyRequest.js';
import type { ReportRequest as ReportRequestMessage } from '../../proto/generated/fitserve/v1/ReportRequest.js';
import type { ReportResponse__Output } from '../../proto/generated/fitserve/v1/ReportResponse.js';
import type { Study__Output } from '../../proto/generated/fitserve/v1/Study.js';
import type { TellRequest as TellRequestMessage } from '../../proto/generated/fitserve/v1/TellRequest.js';
import type { Trial__Output } from '../../proto/generated/fitserve/v1/Trial.js';
import type { Plain } from '../../proto/plain.js';
import type { CallOptions, Connection } from './connection.js';

export type CreateStudyRequest = Plain<CreateStudyRequestMessage>;
export type ReportRequest = Plain<ReportRequestMessage>;
export type TellRequest = Plain<TellRequestMessage>;
export type ReportResponse = Plain<ReportResponse__Output>;
export type Study = Plain<Study__Output>;
export type Trial = Plain<Trial__Output>;
/** A trial to run. */
export type Assignment = Plain<AskResponse__Output> & { trial: number };

const FIRST_WAIT_MS = 10;
const LONGEST_WAIT_MS = 500;

/** Studies, and ask and tell. Every call is retried safely. */
export class Studies {
  constructor(private readonly connection: Connection) {}

  create(request: CreateStudyRequest, options?: CallOptions): Promise<Study> {
    return this.connection.call('StudyService.CreateStudy', withRequestId(request), options);
  }

  /** Waits until there is a trial to run. Undefined once the study is over. */
  async ask(study: string, options: CallOptions = {}): Promise<Assignment | undefined> {
    const request = withRequestId<AskRequestMessage>({ study });
    for (let wait = FIRST_WAIT_MS; ; wait = Math.min(2 * wait, LONGEST_WAIT_MS)) {
      const reply = await this.connection.call<Assignment>('StudyService.Ask', request, options);
      if (reply.outcome !== 'ASK_OUTCOME_WAIT') return reply.outcome === 'ASK_OUTCOME_TRIAL' ? reply : undefined;
      await sleep(wait, undefined, { signal: options.signal });
    }
  }

  report(request: ReportRequest, options?: CallOptions): Promise<ReportResponse> {
    return this.connection.call('StudyService.Report', withRequestId(request), options);
  }

  tell(request: TellRequest, options?: CallOptions): Promise<Trial> {
    return this.connection.call('StudyService.Tell', request, options);
  }

  /** With all its trials. */
  async get(name: string, options: CallOptions & { omitCurves?: boolean } = {}): Promise<Study> {
    const page = (pageToken: string): Promise<Study> =>
      this.connection.call('StudyService.GetStudy', { name, pageToken, omitCurves: options.omitCurves }, options);
    const study = await page('');
    while (study.nextPageToken) {
      const { trials, nextPageToken } = await page(study.nextPageToken);
      study.trials.push(...trials);
      study.nextPageToken = nextPageToken;
    }
    return study;
  }

  list(options?: CallOptions): Promise<Study[]> {
    return this.connection.listAll('StudyService.ListStudies', 'studies', {}, options);
  }

  async delete(name: string, options?: CallOptions): Promise<void> {
    await this.connection.call('StudyService.DeleteStudy', { name }, options);
  }
}

function withRequestId<Request extends { requestId?: string }>(request: Request): Request {
  return { ...request, requestId: request.requestId || randomUUID() };
}

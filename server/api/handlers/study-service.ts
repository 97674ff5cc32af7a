import type { AskRequest__Output } from '../../../proto/generated/fitserve/v1/AskRequest.js';
import type { CreateStudyRequest__Output } from '../../../proto/generated/fitserve/v1/CreateStudyRequest.js';
import type { DeleteStudyRequest__Output } from '../../../proto/generated/fitserve/v1/DeleteStudyRequest.js';
import type { GetStudyRequest__Output } from '../../../proto/generated/fitserve/v1/GetStudyRequest.js';
import type { ListStudiesRequest__Output } from '../../../proto/generated/fitserve/v1/ListStudiesRequest.js';
import type { ReportRequest__Output } from '../../../proto/generated/fitserve/v1/ReportRequest.js';
import type { TellRequest__Output } from '../../../proto/generated/fitserve/v1/TellRequest.js';
import type { StudyService } from '../../jobs/studies/study-service.js';
import { searchFromWire } from '../messages/search.js';
import {
  answerToWire,
  studyRecordToWire,
  studyToWire,
  trialPageToWire,
  verdictToWire,
  wholeTrialToWire,
} from '../messages/study.js';
import { type Service, unary } from '../service.js';

export function studyService(studies: StudyService): Service {
  return {
    name: 'fitserve.v1.StudyService',
    methods: {
      CreateStudy: unary('train', async (request: CreateStudyRequest__Output) => {
        await studies.create({ ...request, search: searchFromWire(request.search) });
        return studies.get(request.name, false, ({ record, study }) => studyToWire(record, study));
      }),
      Ask: unary('train', ({ study, requestId }: AskRequest__Output) => studies.ask(study, requestId, answerToWire)),
      Report: unary('train', (request: ReportRequest__Output) =>
        studies.report({ ...request, checkpoint: request.checkpoint || undefined }, verdictToWire),
      ),
      Tell: unary('train', (request: TellRequest__Output) =>
        studies.tell({ ...request, error: request.error || undefined }, (trial) => wholeTrialToWire(trial, false)),
      ),
      GetStudy: unary('train', (request: GetStudyRequest__Output) =>
        studies.get(request.name, !request.pageToken, ({ record, study }, importance) => ({
          ...studyToWire(record, study),
          ...trialPageToWire(study?.trials ?? [], request),
          importance,
        })),
      ),
      ListStudies: unary('train', async (request: ListStudiesRequest__Output) => {
        const { items, nextPageToken } = await studies.list(request);
        return { studies: items.map(studyRecordToWire), nextPageToken };
      }),
      DeleteStudy: unary('admin', async ({ name }: DeleteStudyRequest__Output) => {
        await studies.delete(name);
        return {};
      }),
    },
  };
}

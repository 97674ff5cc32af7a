import type { CancelJobRequest__Output } from '../../../proto/generated/fitserve/v1/CancelJobRequest.js';
import type { GetJobRequest__Output } from '../../../proto/generated/fitserve/v1/GetJobRequest.js';
import type { ListJobsRequest__Output } from '../../../proto/generated/fitserve/v1/ListJobsRequest.js';
import type { WatchJobRequest__Output } from '../../../proto/generated/fitserve/v1/WatchJobRequest.js';
import type { JobService } from '../../jobs/job-service.js';
import { jobEventsToWire, jobStateFromWire, jobToWire } from '../messages/job.js';
import { type Service, serverStream, unary } from '../service.js';

export function jobService(jobs: JobService): Service {
  return {
    name: 'fitserve.v1.JobService',
    methods: {
      GetJob: unary('train', async ({ jobId }: GetJobRequest__Output) => jobToWire(await jobs.get(jobId))),
      ListJobs: unary('train', async (request: ListJobsRequest__Output) => {
        const { items, nextPageToken } = await jobs.list({ ...request, state: jobStateFromWire(request.state) });
        return { jobs: items.map(jobToWire), nextPageToken };
      }),
      CancelJob: unary('train', async ({ jobId }: CancelJobRequest__Output) => jobToWire(await jobs.cancel(jobId))),
      WatchJob: serverStream('train', ({ jobId, afterSequence }: WatchJobRequest__Output, call) =>
        jobEventsToWire(jobs.watch(jobId, afterSequence, call.signal)),
      ),
    },
  };
}

import { findTask, listEstimators } from '../../../models/index.js';
import type { AnalyzeRequest__Output } from '../../../proto/generated/fitserve/v1/AnalyzeRequest.js';
import type { EvaluateRequest__Output } from '../../../proto/generated/fitserve/v1/EvaluateRequest.js';
import type { ListEstimatorsRequest__Output } from '../../../proto/generated/fitserve/v1/ListEstimatorsRequest.js';
import type { TrainRequest__Output } from '../../../proto/generated/fitserve/v1/TrainRequest.js';
import type { TuneRequest__Output } from '../../../proto/generated/fitserve/v1/TuneRequest.js';
import type { JobService } from '../../jobs/job-service.js';
import type { TrainingService } from '../../jobs/training-service.js';
import type { Job } from '../../store/job-records.js';
import { jobEventsToWire } from '../messages/job.js';
import {
  analyzeRequestFromWire,
  evaluateRequestFromWire,
  trainRequestFromWire,
  tuneRequestFromWire,
} from '../messages/job-requests.js';
import { estimatorToWire } from '../messages/training.js';
import { type Method, type Service, serverStream, unary } from '../service.js';

export function trainingService(training: TrainingService, jobs: JobService): Service {
  const startAndWatch = <Request>(start: (request: Request) => Promise<Job>): Method<Request> =>
    serverStream('train', async function* (request: Request, call) {
      const { id } = await start(request);
      yield* jobEventsToWire(jobs.watch(id, 0, call.signal));
    });
  return {
    name: 'fitserve.v1.TrainingService',
    methods: {
      Train: startAndWatch((request: TrainRequest__Output) => training.train(trainRequestFromWire(request))),
      Tune: startAndWatch((request: TuneRequest__Output) => training.tune(tuneRequestFromWire(request))),
      Analyze: startAndWatch((request: AnalyzeRequest__Output) => training.analyze(analyzeRequestFromWire(request))),
      Evaluate: startAndWatch((request: EvaluateRequest__Output) =>
        training.evaluate(evaluateRequestFromWire(request)),
      ),
      ListEstimators: unary('predict', ({ task }: ListEstimatorsRequest__Output) => ({
        estimators: listEstimators(task ? findTask(task).name : undefined).map(estimatorToWire),
      })),
    },
  };
}

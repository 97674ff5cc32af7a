import type { JobResult } from '../../clients/typescript/generated/fitserve/v1/JobResult.js';
import type { ServerContext } from '../context.js';
import type { Jobs } from '../jobs/index.js';
import type { Router } from '../serving/router.js';
import type { Serving } from '../serving/serving.js';
import { StudyService } from '../studies/study-service.js';
import { datasetService } from './dataset-service.js';
import { jobService } from './job-service.js';
import { modelService } from './model-service.js';
import { predictionService } from './prediction-service.js';
import { type Method, type Service, serverStream, unary } from './service.js';
import { studyService } from './study-service.js';
import { trainingService } from './training-service.js';

/** Holds back the news of a trained model until traffic has moved to it, so that the caller's next request gets it. */
function servingResults(service: Service, router: Router): Service {
  const served = async (reply: unknown): Promise<unknown> => {
    const name = (reply as { result?: JobResult }).result?.model?.name;
    if (name) await router.refresh(name);
    return reply;
  };
  const wrap = (method: Method): Method => {
    if (method.kind === 'unary')
      return unary(method.access, async (request, call) => served(await method.handle(request, call)));
    if (method.kind !== 'server-stream') return method;
    return serverStream(method.access, async function* (request, call) {
      for await (const reply of method.handle(request, call)) yield await served(reply);
    });
  };
  const methods = Object.entries(service.methods).map(([name, method]) => [name, wrap(method)]);
  return { ...service, methods: Object.fromEntries(methods) };
}

/** Every service of fitserve.v1. */
export function contractServices({ log, store }: ServerContext, serving: Serving, jobs: Jobs): Service[] {
  return [
    predictionService(serving.router, log),
    modelService(serving),
    servingResults(trainingService(jobs.training, jobs.jobs), serving.router),
    servingResults(jobService(jobs.jobs), serving.router),
    datasetService(jobs.datasets),
    studyService(new StudyService(store.database)),
  ];
}

import type { Jobs } from '../../jobs/index.js';
import { StudyService } from '../../jobs/studies/study-service.js';
import type { ServerContext } from '../../process/context.js';
import type { Serving } from '../../serving/serving.js';
import type { Service } from '../service.js';
import { datasetService } from './dataset-service.js';
import { jobService } from './job-service.js';
import { modelService } from './model-service.js';
import { predictionService } from './prediction-service.js';
import { studyService } from './study-service.js';
import { trainingService } from './training-service.js';

/** Every service of fitserve.v1. */
export function contractServices({ log, store }: ServerContext, serving: Serving, jobs: Jobs): Service[] {
  return [
    predictionService(serving.router, log),
    modelService(serving),
    trainingService(jobs.training, jobs.jobs),
    jobService(jobs.jobs),
    datasetService(jobs.datasets),
    studyService(new StudyService(store.database)),
  ];
}

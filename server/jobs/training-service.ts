import {
  type AnalyzeSettings,
  checkLimit,
  checkTrainSettings,
  type Dataset,
  type EvaluateInput,
  FitserveError,
  findRoutine,
  inferTask,
  invalidInput,
  isGpu,
  parseDevice,
  planAnalyses,
  quote,
  type Shared,
  type TrainInput,
  type TrainSettings,
  type TuneSettings,
} from '../../models/index.js';
import type { StoredDataset } from '../store/datasets.js';
import { StorageFault } from '../store/faults.js';
import { type Job, type JobKind, type JobPlan, jobFolder } from '../store/job-records.js';
import { checkName, newId, parseReference } from '../store/names.js';
import type { Store } from '../store/store.js';
import type { DataSource } from './datasets/data-source.js';
import type { JobService } from './job-service.js';
import { checkTuneRequest } from './studies/tune-jobs.js';
import type { TuneJobInput } from './tune-extension.js';

const RESULT_OF: Record<JobKind, JobPlan['produces']> = {
  train: 'model',
  tune: 'model',
  evaluate: 'evaluation',
  analyze: 'analysis',
};

interface JobRequest {
  timeLimitSeconds?: number;
  /** A repeat with the same id returns the job that the first call made. */
  requestId?: string;
  seed?: number;
  device?: string;
}

export interface DataSources {
  data: DataSource;
  validationData?: DataSource;
  testData?: DataSource;
}

export interface TrainRequest extends JobRequest, DataSources {
  name: string;
  settings: TrainSettings;
}

export interface TuneRequest extends TrainRequest {
  settings: TuneSettings;
  /** A new study, or one to extend. By default a new one named after the job. */
  study?: string;
}

/** The `analyze` routine gets `settings`, with the data sources beside them as shared values. */
export interface AnalyzeRequest extends JobRequest, DataSources {
  settings: AnalyzeSettings;
}

export interface EvaluateRequest extends JobRequest, Pick<EvaluateInput, 'models' | 'problem' | 'options'> {
  data: DataSource;
  predictions: { name: string; data: DataSource }[];
}

/** Puts a request's data where any worker can fetch it. */
type Share = (source: DataSource, field: string) => Promise<Shared<Dataset>>;

async function shareAll(
  { data, validationData, testData }: DataSources,
  share: Share,
): Promise<Pick<TrainInput, keyof DataSources>> {
  return {
    data: await share(data, 'data'),
    validationData: validationData && (await share(validationData, 'validation_data')),
    testData: testData && (await share(testData, 'test_data')),
  };
}

function checkTimeLimit(seconds?: number): void {
  if (seconds === undefined) return;
  if (!(seconds > 0)) throw invalidInput('time_limit_seconds', `must be above 0, or left out; got ${quote(seconds)}`);
  checkLimit('max-job-seconds', seconds, 'time_limit_seconds');
}

function repeated(earlier: Job, kind: JobKind, name: string, requestId?: string): Job {
  if (earlier.kind === kind && earlier.name === name) return earlier;
  const use = `the ${earlier.kind} job ${earlier.id} of ${quote(earlier.name)}`;
  throw new FitserveError('already-exists', `request_id: ${quote(requestId)} was already used for ${use}`);
}

/** Turns requests into jobs, after every check that needs no data. */
export class TrainingService {
  constructor(
    private readonly store: Store,
    private readonly jobs: JobService,
    private readonly checkInStore: (model: string) => void,
  ) {}

  train(request: TrainRequest): Promise<Job> {
    return this.submit('train', checkName(request.name), request, async (share): Promise<TrainInput> => {
      checkTrainSettings(request.settings);
      return { ...request.settings, ...(await shareAll(request, share)) };
    });
  }

  tune(request: TuneRequest): Promise<Job> {
    const { settings, study = '' } = request;
    return this.submit('tune', checkName(request.name), request, async (share): Promise<TuneJobInput> => {
      await checkTuneRequest(this.store.database.queries, settings, study);
      return { ...settings, ...(await shareAll(request, share)), studyName: study };
    });
  }

  analyze(request: AnalyzeRequest): Promise<Job> {
    return this.submit('analyze', '', request, async (share) => {
      planAnalyses(request.settings, request);
      return { ...request.settings, ...(await shareAll(request, share)) };
    });
  }

  evaluate(request: EvaluateRequest): Promise<Job> {
    const { problem, options } = request;
    const name = request.models[0]?.split('@')[0] ?? '';
    return this.submit('evaluate', name, request, async (share): Promise<EvaluateInput> => {
      if (request.models.length + request.predictions.length === 0) {
        throw invalidInput('models', 'name at least one model, or give predictions');
      }
      if (request.models.length === 0) inferTask(problem);
      const models: string[] = [];
      for (const reference of request.models) {
        this.checkInStore(parseReference(reference, 'models').name);
        const model = await this.store.models.get(reference, 'models');
        models.push(`${model.name}@${model.version}`);
      }
      const predictions: EvaluateInput['predictions'] = [];
      for (const [index, { name, data }] of request.predictions.entries()) {
        predictions.push({
          name: name || `predictions-${index + 1}`,
          data: await share(data, `predictions[${index}].data`),
        });
      }
      return { models, predictions, problem, options, data: await share(request.data, 'data') };
    });
  }

  /** Runs the routine that has the kind's name, on what `prepare` returns. */
  private async submit(
    kind: JobKind,
    name: string,
    request: JobRequest,
    prepare: (share: Share) => Promise<unknown>,
  ): Promise<Job> {
    const { timeLimitSeconds, requestId, seed = 0 } = request;
    // Before any check, since the data set of a finished job may be gone by now.
    const earlier = await this.jobs.findByRequest(requestId);
    if (earlier) return repeated(earlier, kind, name, requestId);
    if (RESULT_OF[kind] === 'model') this.checkInStore(name);
    checkTimeLimit(timeLimitSeconds);
    const device = parseDevice(request.device);
    const routine = findRoutine(kind).name;
    const { blobs } = this.store;
    const id = newId();
    const datasets: StoredDataset[] = [];
    const share: Share = async (source, field) => {
      if (source.kind !== 'stored') return { key: (await blobs.put(jobFolder(id), source)).key };
      const dataset = await this.store.datasets.get(source.dataset, `${field}.dataset`);
      datasets.push(dataset);
      return { key: dataset.blob };
    };
    try {
      const plan = { routine, input: await prepare(share), produces: RESULT_OF[kind], seed, device };
      const needsGpu = isGpu(device);
      const job = await this.jobs.submit({ id, kind, name, plan, needsGpu, datasets, timeLimitSeconds, requestId });
      if (job.id !== id) await blobs.discardFolder(jobFolder(id));
      return repeated(job, kind, name, requestId);
    } catch (error) {
      // When the storage fails, the job may have been stored all the same. If not, clean-up finds its data.
      if (!(error instanceof StorageFault)) await blobs.discardFolder(jobFolder(id));
      throw error;
    }
  }
}

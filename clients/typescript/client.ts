import { randomUUID } from 'node:crypto';
import type { JsonObject } from '../../proto/well-known.js';
import { type CallOptions, Connection, type ConnectOptions, type MethodName } from './connection.js';
import { JobStream } from './job-stream.js';
import type * as Messages from './messages.js';
import { predictStream } from './predict-stream.js';
import { type IndexRequest, indexRequest } from './search.js';
import { Studies } from './studies.js';
import { importFiles, saveDownload, type UploadSource, uploadPieces, withHeader } from './transfers.js';

/** A client of one server, or of all the replicas behind one name. Every call is retried safely. */
export class FitserveClient {
  /** For calling any method of the contract by name. */
  readonly connection: Connection;
  readonly studies: Studies;

  constructor(address = '127.0.0.1:8001', options: ConnectOptions = {}) {
    this.connection = new Connection(address, options);
    this.studies = new Studies(this.connection);
  }

  close(): void {
    this.connection.close();
  }

  train(request: Messages.TrainRequest, options?: CallOptions): JobStream<Messages.Model> {
    return this.startJob('TrainingService.Train', request, options, (result) => result.model);
  }

  tune(request: Messages.TuneRequest, options?: CallOptions): JobStream<Messages.Model> {
    return this.startJob('TrainingService.Tune', request, options, (result) => result.model);
  }

  /** Stores passages or images under an encoder, for `predict` to search. Only new items are embedded. */
  index(request: IndexRequest, options?: CallOptions): JobStream<Messages.Model> {
    return this.train(indexRequest(request), options);
  }

  evaluate(request: Messages.EvaluateRequest, options?: CallOptions): JobStream<Messages.Evaluation> {
    return this.startJob('TrainingService.Evaluate', request, options, (result) => result.evaluation);
  }

  analyze(request: Messages.AnalyzeRequest, options?: CallOptions): JobStream<JsonObject> {
    return this.startJob('TrainingService.Analyze', request, options, (result) => result.analysis);
  }

  predict(request: Messages.PredictRequest, options?: CallOptions): Promise<Messages.PredictResponse> {
    return this.connection.call('PredictionService.Predict', request, options);
  }

  /** Replies come as they are ready, each with its request's `id`. A request that fails has `error` in its reply. */
  predictStream(
    requests: Iterable<Messages.PredictRequest> | AsyncIterable<Messages.PredictRequest>,
    options: CallOptions = {},
  ): AsyncGenerator<Messages.PredictResponse> {
    return predictStream(this.connection, requests, options);
  }

  async listEstimators(task?: string, options?: CallOptions): Promise<Messages.Estimator[]> {
    type Reply = { estimators: Messages.Estimator[] };
    return (await this.connection.call<Reply>('TrainingService.ListEstimators', { task }, options)).estimators;
  }

  uploadDataset(
    source: UploadSource,
    options: CallOptions & { name?: string; read?: Messages.ReadOptions } = {},
  ): Promise<Messages.Dataset> {
    const header = { name: options.name, options: options.read };
    return this.upload('DatasetService.UploadDataset', () => withHeader(header, uploadPieces(source)), options);
  }

  getDataset(dataset: string, options?: CallOptions): Promise<Messages.Dataset> {
    return this.connection.call('DatasetService.GetDataset', { dataset }, options);
  }

  /** A stored table, in pieces of rows. Unlike the other calls, it is not retried. */
  async *downloadDataset(dataset: string, options?: CallOptions): AsyncGenerator<Messages.ReplyTable> {
    type Piece = { table: Messages.ReplyTable };
    const pieces = this.connection.stream<Piece>('DatasetService.DownloadDataset', [{ dataset }], options);
    for await (const { table } of pieces) yield table;
  }

  listDatasets(options?: CallOptions): Promise<Messages.Dataset[]> {
    return this.connection.listAll('DatasetService.ListDatasets', 'datasets', {}, options);
  }

  async deleteDataset(dataset: string, options?: CallOptions): Promise<void> {
    await this.connection.call('DatasetService.DeleteDataset', { dataset }, options);
  }

  getJob(jobId: string, options?: CallOptions): Promise<Messages.Job> {
    return this.connection.call('JobService.GetJob', { jobId }, options);
  }

  listJobs(
    filter: Pick<Messages.ListJobsRequest, 'state' | 'name'> = {},
    options?: CallOptions,
  ): Promise<Messages.Job[]> {
    return this.connection.listAll('JobService.ListJobs', 'jobs', filter, options);
  }

  cancelJob(jobId: string, options?: CallOptions): Promise<Messages.Job> {
    return this.connection.call('JobService.CancelJob', { jobId }, options);
  }

  watchJob(jobId: string, options: CallOptions & { afterSequence?: number } = {}): JobStream<Messages.JobResult> {
    const request = { jobId, afterSequence: options.afterSequence };
    return new JobStream(this.connection, { method: 'JobService.WatchJob', request }, options, (result) => result);
  }

  getModel(model: string, options?: CallOptions): Promise<Messages.Model> {
    return this.connection.call('ModelService.GetModel', { model }, options);
  }

  /** The newest version of every model, or every version of the named one. */
  listModels(name?: string, options?: CallOptions): Promise<Messages.Model[]> {
    return this.connection.listAll('ModelService.ListModels', 'models', { name }, options);
  }

  /** Resolves to the versions that are gone. */
  async deleteModel(model: string, options?: CallOptions): Promise<number[]> {
    return (await this.connection.call<{ versions: number[] }>('ModelService.DeleteModel', { model }, options))
      .versions;
  }

  setAlias(request: Messages.SetAliasRequest, options?: CallOptions): Promise<Messages.Alias> {
    return this.connection.call('ModelService.SetAlias', request, options);
  }

  async deleteAlias(name: string, alias: string, options?: CallOptions): Promise<void> {
    await this.connection.call('ModelService.DeleteAlias', { name, alias }, options);
  }

  async getWeights(model: string, names: string[] = [], options?: CallOptions): Promise<Messages.Tensor[]> {
    type Reply = { weights: Messages.Tensor[] };
    return (await this.connection.call<Reply>('ModelService.GetWeights', { model, names }, options)).weights;
  }

  /** `path` is an archive, an ONNX file or a model folder on this machine, or `hf://OWNER/REPO[@REVISION]`. */
  importModel(
    name: string,
    path: string,
    options: CallOptions & {
      device?: string;
      quantise?: boolean;
      onDownload?(bytes: number, total: number): void;
    } = {},
  ): Promise<Messages.Model> {
    const header = { name, device: options.device, quantise: options.quantise, requestId: randomUUID() };
    return importFiles(path, options.onDownload, (pieces) =>
      this.upload('ModelService.ImportModel', () => withHeader(header, pieces()), options),
    );
  }

  exportModel(
    model: string,
    path: string,
    options: CallOptions & { format?: 'archive' | 'onnx' | 'onnx-pipeline' } = {},
  ): Promise<void> {
    const request = { model, format: options.format };
    return this.connection.retrying(options, () => {
      return saveDownload(this.connection.stream('ModelService.ExportModel', [request], options), path);
    });
  }

  private startJob<Result>(
    method: MethodName,
    request: { requestId?: string },
    options: CallOptions = {},
    pick: (result: Messages.JobResult) => Result | null,
  ): JobStream<Result> {
    const start = { method, request: { ...request, requestId: request.requestId || randomUUID() } };
    return new JobStream(this.connection, start, options, pick);
  }

  private upload<Reply>(method: MethodName, pieces: () => AsyncIterable<object>, options: CallOptions): Promise<Reply> {
    return this.connection.retrying(options, async () => {
      const replies: Reply[] = [];
      for await (const reply of this.connection.stream<Reply>(method, pieces(), options)) replies.push(reply);
      return replies[0];
    });
  }
}

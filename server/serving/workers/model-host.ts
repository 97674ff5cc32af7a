// All that is done with a model's contents. It runs in a worker process, or in the server's own for inline models.

import { readFile } from 'node:fs/promises';
import {
  type ActualDevice,
  callingConvention,
  checkExtras,
  checkRuntime,
  exportPipeline,
  FitserveError,
  importModel,
  invalidInput,
  loadPredictor,
  type ModelInput,
  type NamedTensor,
  type Prediction,
  type PredictOptions,
  type Predictor,
  quote,
  type Runtime,
  resolveDevice,
  type SavedPredictor,
  sampleInput,
  unknownName,
  withPredictor,
} from '../../../models/index.js';
import { openBlobs } from '../../store/blobs/blobs.js';
import { type ModelArtifact, writeModelArtifact } from '../../store/model-records.js';
import { collectGarbage } from './collect-garbage.js';

const WARM_UP_RUNS = 3;
const WARM_UP_MS = 200;

export interface ModelSource {
  /** For `openBlobs`. */
  location: string;
  blob: string;
}

interface Opening extends ModelSource {
  runtime: Runtime;
}

/** Each file's path inside the model, and where it lies on this machine. */
export type FileMap = Map<string, string>;

export interface Run {
  prediction: Prediction;
  seconds: number;
  /** Without the time that it waited for a CPU. */
  busySeconds: number;
}

async function read({ location, blob }: ModelSource): Promise<SavedPredictor> {
  return (await openBlobs(location)).get(blob);
}

async function warmUp(predictor: Predictor, saved: SavedPredictor): Promise<void> {
  const until = performance.now() + WARM_UP_MS;
  try {
    const input = sampleInput(saved.signature);
    for (let run = 0; input && run < WARM_UP_RUNS && (run === 0 || performance.now() < until); run++)
      await predictor.predict(input, {});
  } catch {
    // A model is free to refuse a made-up input.
  }
}

function notANetwork({ estimator }: SavedPredictor, what: string): FitserveError {
  return new FitserveError(
    'failed-precondition',
    `a ${quote(estimator)} model has no ${what}; export it as an archive`,
  );
}

export class ModelHost {
  private readonly predictors = new Map<number, Predictor>();
  private unloads = 0;

  constructor(private readonly unloadsACollection: number) {}

  async checkRuntime(runtime: Runtime): Promise<ActualDevice> {
    return checkRuntime(runtime);
  }

  /** `id` names this copy in later calls. */
  async load(args: Opening & { id: number; warm: boolean }): Promise<{ device: ActualDevice; seconds: number }> {
    const saved = await read(args);
    const start = performance.now();
    const predictor = await loadPredictor(saved, args.runtime);
    if (args.warm) await warmUp(predictor, saved);
    this.predictors.set(args.id, predictor);
    const seconds = (performance.now() - start) / 1000;
    const { engine } = callingConvention(saved);
    const { runtime } = args;
    return {
      seconds,
      device: await (engine ? this.checkRuntime({ ...runtime, engine }) : resolveDevice(runtime.device)),
    };
  }

  /** Resolves to this process's resident bytes. */
  async unload(id: number): Promise<number> {
    const predictor = this.predictors.get(id);
    this.predictors.delete(id);
    await predictor?.dispose?.();
    if (++this.unloads % this.unloadsACollection === 0) collectGarbage();
    return process.memoryUsage.rss();
  }

  async predict({ id, input, options }: { id: number; input: ModelInput; options: PredictOptions }): Promise<Run> {
    const predictor = this.predictors.get(id);
    if (!predictor) throw new FitserveError('unavailable', 'the model has just been unloaded; call again');
    checkExtras(predictor, options);
    const start = performance.now();
    const before = process.cpuUsage();
    const prediction = await predictor.predict(input, options);
    const { user, system } = process.cpuUsage(before);
    const seconds = (performance.now() - start) / 1000;
    return { prediction, seconds, busySeconds: Math.min(seconds, (user + system) / 1e6) };
  }

  async importFiles(args: {
    files: FileMap;
    location: string;
    runtime: Runtime;
    options?: Parameters<typeof importModel>[2];
  }): Promise<ModelArtifact> {
    const readInside = (path: string): Promise<Uint8Array> => {
      const place = args.files.get(path);
      if (place === undefined) throw invalidInput('file', `${quote(path)} is not among the model's files`);
      return readFile(place).catch((error: NodeJS.ErrnoException) => {
        const cause = error.code === 'ERR_FS_FILE_TOO_LARGE' ? 'it is over 2 GiB' : error.code;
        throw new FitserveError('failed-precondition', `cannot read ${quote(path)}: ${cause}`);
      });
    };
    const saved = await importModel({ paths: [...args.files.keys()], read: readInside }, args.runtime, args.options);
    return writeModelArtifact(await openBlobs(args.location), saved);
  }

  async exportOnnx(args: Opening & { pipeline: boolean }): Promise<Uint8Array> {
    const saved = await read(args);
    return withPredictor(saved, args.runtime, async (predictor) => {
      return predictor.exportOnnx && !args.pipeline ? predictor.exportOnnx() : exportPipeline(saved);
    });
  }

  async weights(args: Opening & { names: string[] }): Promise<NamedTensor[]> {
    const saved = await read(args);
    const weights = await withPredictor(saved, args.runtime, async (predictor) => predictor.weights?.());
    if (!weights) throw notANetwork(saved, 'named weights');
    if (args.names.length === 0) return weights;
    const byName = new Map(weights.map((weight) => [weight.name, weight]));
    return [...new Set(args.names)].map((name) => {
      const weight = byName.get(name);
      if (!weight) throw unknownName('names', 'weight', name, byName.keys());
      return weight;
    });
  }
}

export type Operation = keyof ModelHost;
export type ArgsOf<Name extends Operation> = Parameters<ModelHost[Name]>[0];
export type ResultOf<Name extends Operation> = Awaited<ReturnType<ModelHost[Name]>>;

export function perform<Name extends Operation>(
  host: ModelHost,
  operation: Name,
  args: ArgsOf<Name>,
): Promise<ResultOf<Name>> {
  return (host[operation] as (args: unknown) => Promise<ResultOf<Name>>)(args);
}

import { createRequire } from 'node:module';
import util from 'node:util';
import type { Runtime } from '../../core/context.js';
import { FitserveError, messageOf } from '../../support/errors.js';
import { type ActualDevice, deviceUnavailable, missingForCuda } from '../devices.js';
import { type Tensor, type Tensors, tf } from '../tf.js';

export const TENSORFLOW_BACKEND = 'tensorflow';

const PACKAGE = '@tensorflow/tfjs-node-gpu';

export interface TensorFlowTensorInfo {
  name: string;
  /** In a layers model: the layer that makes it, whose name is the same at every load. */
  sourceLayer?: { name: string };
  dtype?: string;
  /** TensorFlow's own name for the type, such as DT_INT64. */
  tfDtype?: string;
  shape?: (number | null | { getSize(): number })[];
}

export interface TensorFlowModel {
  inputs: TensorFlowTensorInfo[];
  outputs: TensorFlowTensorInfo[];
  dispose(): void;
}

interface GraphModel extends TensorFlowModel {
  execute(inputs: Tensor[]): Tensor | Tensor[];
  executeAsync(inputs: Tensor[]): Promise<Tensor | Tensor[]>;
}

type Signatures = Record<string, Record<'inputs' | 'outputs', Record<string, TensorFlowTensorInfo>>>;

/** What we use of the package, which is not installed when fitserve is compiled. */
export interface TensorFlow {
  node: {
    getMetaGraphsFromSavedModel(folder: string): Promise<{ tags: string[]; signatureDefs: Signatures }[]>;
    loadSavedModel(
      folder: string,
      tags: string[],
      signature: string,
    ): Promise<TensorFlowModel & { predict(inputs: Tensors): Tensors }>;
  };
  loadLayersModel(source: unknown): Promise<TensorFlowModel & { predict(inputs: Tensor[]): Tensor | Tensor[] }>;
  loadGraphModel(source: unknown): Promise<GraphModel>;
}

let library: TensorFlow | undefined;

function requirePackage(runtime: Runtime): TensorFlow {
  // TensorFlow reads these once, as it loads.
  process.env.TF_CPP_MIN_LOG_LEVEL ??= '3';
  process.env.TF_NUM_INTRAOP_THREADS ??= String(Math.max(1, Math.floor(runtime.threads)));
  process.env.TF_NUM_INTEROP_THREADS ??= '1';
  process.env.TF_FORCE_GPU_ALLOW_GROWTH ??= 'true';
  if (runtime.device === 'cpu') process.env.CUDA_VISIBLE_DEVICES = '-1';
  // Keeps TensorFlow.js's advice out of the log.
  tf.env().set('PROD', true);
  // Node 23 removed two functions that the package still calls.
  const removed = {
    isNullOrUndefined: (value: unknown) => value === null || value === undefined,
    isArray: Array.isArray,
  };
  for (const [name, shim] of Object.entries(removed)) if (!(name in util)) Object.assign(util, { [name]: shim });
  try {
    return createRequire(import.meta.url)(PACKAGE) as TensorFlow;
  } catch (error) {
    throw new FitserveError(
      'failed-precondition',
      `engine "tensorflow" cannot be used. Missing: the optional package ${PACKAGE} with its native binding ` +
        `(npm install ${PACKAGE}). Loading it reported: ${messageOf(error).split('\n')[0]}`,
    );
  }
}

/** Loads the optional package. TensorFlow picks its device once in a process, so a later request must agree. */
export async function loadTensorFlow(runtime: Runtime): Promise<{ library: TensorFlow; device: ActualDevice }> {
  if (runtime.device === 'webgpu') {
    throw new FitserveError('unsupported', 'engine "tensorflow" runs on the devices "cpu" and "cuda", not on "webgpu"');
  }
  const missing = runtime.device === 'cuda' ? missingForCuda('tensorflow') : [];
  if (missing.length > 0) throw deviceUnavailable('cuda', missing);
  library ??= requirePackage(runtime);
  const backend = tf.findBackend(TENSORFLOW_BACKEND) as { isUsingGpuDevice?: boolean } | null;
  const device = backend?.isUsingGpuDevice ? 'cuda' : 'cpu';
  if (runtime.device === 'auto' || runtime.device === device) return { library, device };
  if (runtime.device === 'cuda') {
    throw deviceUnavailable('cuda', [
      'a GPU that TensorFlow can see, with the CUDA and cuDNN libraries it was built for',
    ]);
  }
  throw new FitserveError(
    'failed-precondition',
    'device "cpu" cannot be used: TensorFlow already runs on the GPU here',
  );
}

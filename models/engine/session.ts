import type { InferenceSession, Tensor } from 'onnxruntime-node';
import type { Device, Runtime } from '../core/context.js';
import { FitserveError, messageOf } from '../support/errors.js';
import { type ActualDevice, deviceUnavailable, LIKELY_MISSING, missingForCuda } from './devices.js';
import { encodeOnnx } from './onnx/codec.js';
import { ELEMENT_TYPES } from './onnx/model.js';

type OnnxRuntime = typeof import('onnxruntime-node');

/** A tensor going into or coming out of a session. */
export interface SessionTensor {
  type: Tensor.Type;
  dims: readonly number[];
  data: Tensor.DataType;
}

export interface Session {
  readonly device: ActualDevice;
  readonly inputs: readonly InferenceSession.ValueMetadata[];
  readonly outputs: readonly InferenceSession.ValueMetadata[];
  /** Blocks the event loop while it computes. Returns the named outputs, or all of them. */
  run(feeds: Record<string, SessionTensor>, outputs?: readonly string[]): Promise<Record<string, SessionTensor>>;
  release(): Promise<void>;
}

const FATAL_ONLY = 4;
/** Where a graph's external data is looked for. It cannot exist, so that no graph can read a file. */
const NO_FOLDER = '/dev/null/none';

let library: Promise<OnnxRuntime> | undefined;

function loadOnnxRuntime(): Promise<OnnxRuntime> {
  library ??= import('onnxruntime-node').then((ort) => {
    // Every failure is also thrown, and the library's own lines would break the JSON log.
    ort.env.logLevel = 'fatal';
    return ort;
  });
  return library;
}

function settingsFor(device: ActualDevice, threads: number): InferenceSession.SessionOptions {
  return {
    executionProviders: [device],
    intraOpNumThreads: Math.max(1, Math.floor(threads)),
    interOpNumThreads: 1,
    graphOptimizationLevel: 'all',
    logSeverityLevel: FATAL_ONLY,
    // Spinning threads would take the cores from the other workers.
    extra: { session: { intra_op: { allow_spinning: '0' }, model_external_initializers_file_folder_path: NO_FOLDER } },
  };
}

/** Runs one node on the device, with the CPU forbidden to step in. */
async function probe(device: ActualDevice): Promise<void> {
  const missing = device === 'cuda' ? missingForCuda('onnx') : [];
  if (missing.length > 0) throw deviceUnavailable(device, missing);
  const type = { tensorType: { elemType: ELEMENT_TYPES.float32, shape: { dim: [{ dimValue: 1 }] } } };
  const node = [{ opType: 'Neg', input: ['x'], output: ['y'], attribute: [] }];
  const graph = { name: 'probe', node, initializer: [], input: [{ name: 'x', type }], output: [{ name: 'y', type }] };
  try {
    const ort = await loadOnnxRuntime();
    const session = await ort.InferenceSession.create(
      encodeOnnx({ irVersion: 8, opsetImport: [{ version: 17 }], graph }),
      { ...settingsFor(device, 1), extra: { session: { disable_cpu_ep_fallback: '1' } } },
    );
    await session.run({ x: new ort.Tensor(Float32Array.of(1)) });
    await session.release();
  } catch (error) {
    throw deviceUnavailable(device, [LIKELY_MISSING[device]], error);
  }
}

const probes = new Map<ActualDevice, Promise<void>>();

/** The device that ONNX Runtime will use. `auto` is CUDA where that works; a named device that fails is an error. */
export async function resolveDevice(device: Device): Promise<ActualDevice> {
  if (device === 'cpu') return device;
  if (device === 'auto') return resolveDevice('cuda').catch(() => 'cpu');
  if (!probes.has(device)) probes.set(device, probe(device));
  await probes.get(device);
  return device;
}

/** Opens an ONNX model on the runtime's device. */
export async function openSession(model: Uint8Array, runtime: Runtime): Promise<Session> {
  // An imported archive can hold anything where a graph should be, and the runtime would take text for a path.
  if (!(model instanceof Uint8Array)) throw new FitserveError('corrupt-data', "the model's graph is not bytes");
  const device = await resolveDevice(runtime.device);
  const ort = await loadOnnxRuntime();
  const settings = settingsFor(device, runtime.threads);
  const session = await ort.InferenceSession.create(model, settings).catch((error: unknown) => {
    throw new FitserveError('corrupt-data', `ONNX Runtime cannot load the model: ${messageOf(error)}`);
  });
  return {
    device,
    inputs: session.inputMetadata,
    outputs: session.outputMetadata,
    run(feeds, outputs = session.outputNames) {
      const tensors: Record<string, Tensor> = Object.create(null);
      for (const [name, feed] of Object.entries(feeds)) {
        // From Node 24 on, the constructor would wrap the bits in a Float16Array, which the binding cannot read.
        if (feed.type === 'float16') tensors[name] = { ...feed, location: 'cpu' } as Tensor;
        else tensors[name] = feed instanceof ort.Tensor ? feed : new ort.Tensor(feed.type, feed.data, feed.dims);
      }
      return session.run(tensors, outputs);
    },
    release: () => session.release(),
  };
}

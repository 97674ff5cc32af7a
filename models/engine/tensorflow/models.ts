import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, posix } from 'node:path';
import type { io } from '@tensorflow/tfjs-core';
import type { Runtime } from '../../core/context.js';
import type { Predictor } from '../../core/predictor.js';
import { findNamed } from '../../data/columns.js';
import type { TensorSchema } from '../../data/tensor.js';
import { FitserveError, invalidInput, messageOf, quote } from '../../support/errors.js';
import { zipRecord } from '../arrays.js';
import type { ActualDevice } from '../devices.js';
import { type Tensor, tf } from '../tf.js';
import { loadTensorFlow, type TensorFlow } from './load.js';
import { checkSavedModel } from './saved-model-check.js';
import { dtypeFor, schemaOf, toNamedTensor, toTensor } from './tensors.js';

/** A model's folder, with paths relative to it. */
export interface TensorFlowFiles {
  kind: 'saved-model' | 'tfjs';
  files: { path: string; data: Uint8Array }[];
}

interface Boundary {
  inputs: TensorSchema[];
  outputs: TensorSchema[];
}

export interface TensorFlowPredictor extends Predictor, Boundary {
  device: ActualDevice;
}

/** Takes and gives tensors in the order of `inputs` and `outputs`. */
interface Opened extends Boundary {
  run(inputs: Tensor[]): Promise<Tensor | Tensor[]>;
  dispose(): void;
}

const VARIABLES_FILE = /^variables\/variables\.(index|data-\d+-of-\d+)$/;
/** Large enough for a free image axis to survive a few poolings. */
const PROBED_SIZES = [32, 64];
const DEFAULT_SIGNATURE = 'serving_default';

function fileAt({ files }: TensorFlowFiles, path: string): Uint8Array {
  const file = files.find((candidate) => posix.normalize(candidate.path) === posix.normalize(path));
  if (file) return file.data;
  throw new FitserveError('corrupt-data', `the model's folder has no file ${quote(path)}`);
}

async function loadSavedModel(library: TensorFlow, folder: string): Promise<Opened> {
  const graph = (await library.node.getMetaGraphsFromSavedModel(folder)).find(({ tags }) => tags.includes('serve'));
  const names = Object.keys(graph?.signatureDefs ?? {});
  if (!graph || names.length === 0) throw new Error('it has no signature under the tag "serve"');
  const signature = names.includes(DEFAULT_SIGNATURE) ? DEFAULT_SIGNATURE : names[0];
  const [inputs, outputs] = (['inputs', 'outputs'] as const).map((side) =>
    Object.entries(graph.signatureDefs[signature][side]).map(([name, info]) => schemaOf(name, info)),
  );
  const model = await library.node.loadSavedModel(folder, graph.tags, signature);
  const inputNames = inputs.map(({ name }) => name);
  const run = async (tensors: Tensor[]): Promise<Tensor[]> => {
    const results = model.predict(zipRecord(inputNames, tensors));
    return outputs.map(({ name }) => results[name]);
  };
  return { inputs, outputs, run, dispose: () => model.dispose() };
}

/** TensorFlow reads a SavedModel from a folder only, and needs it no more once it has. */
async function openSavedModel(library: TensorFlow, source: TensorFlowFiles): Promise<Opened> {
  const program = fileAt(source, 'saved_model.pb');
  checkSavedModel(program);
  const folder = await mkdtemp(join(tmpdir(), 'fitserve-saved-model-'));
  try {
    await mkdir(join(folder, 'variables'));
    await writeFile(join(folder, 'saved_model.pb'), program);
    for (const { path, data } of source.files) if (VARIABLES_FILE.test(path)) await writeFile(join(folder, path), data);
    return await loadSavedModel(library, folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function openTfjsModel(library: TensorFlow, source: TensorFlowFiles): Promise<Opened> {
  const description = JSON.parse(Buffer.from(fileAt(source, 'model.json')).toString()) as io.ModelJSON;
  const manifest = description.weightsManifest ?? [];
  const shards = manifest.flatMap(({ paths }) => paths.map((path) => fileAt(source, path)));
  const weights = new Uint8Array(Buffer.concat(shards)).buffer;
  const artifacts = tf.io.getModelArtifactsForJSONSync(description, tf.io.getWeightSpecs(manifest), weights);
  if (!('node' in description.modelTopology)) {
    const model = await library.loadLayersModel(tf.io.fromMemory(artifacts));
    return {
      inputs: model.inputs.map((info) => schemaOf(info.sourceLayer?.name ?? info.name, info)),
      outputs: model.outputs.map((info) => schemaOf(info.sourceLayer?.name ?? info.name, info)),
      run: async (tensors) => model.predict(tensors),
      dispose: () => model.dispose(),
    };
  }
  const model = await library.loadGraphModel(tf.io.fromMemory(artifacts));
  const inputs = model.inputs.map((info) => schemaOf(info.name, info));
  const run = async (tensors: Tensor[]): Promise<Tensor | Tensor[]> => {
    try {
      return model.execute(tensors);
    } catch (error) {
      // Control flow needs the asynchronous executor, which logs a complaint about every graph that has none.
      if (messageOf(error).includes('executeAsync')) return model.executeAsync(tensors);
      throw error;
    }
  };
  return { inputs, outputs: await probeOutputs(model.outputs, inputs, run), run, dispose: () => model.dispose() };
}

/** A graph model does not state its outputs' types and shapes, so they are read off two runs on zeros. */
async function probeOutputs(
  named: { name: string }[],
  inputs: TensorSchema[],
  run: Opened['run'],
): Promise<TensorSchema[]> {
  const runs: Tensor[][] = [];
  for (const free of PROBED_SIZES) {
    const zeros = inputs.map(({ type, shape }) => {
      const sized = shape.map((length) => (length < 0 ? free : length));
      return tf.fill(sized, type === 'BYTES' ? '' : 0, dtypeFor(type));
    });
    runs.push([await run(zeros)].flat());
    tf.dispose(zeros);
  }
  const [first, second] = runs;
  tf.dispose(runs);
  return named.map(({ name }, i) => {
    const shape = first[i].shape.map((length, axis) => (length === second[i].shape[axis] ? length : -1));
    return schemaOf(name, { name, dtype: first[i].dtype, shape });
  });
}

/** Opens a SavedModel, or a TensorFlow.js layers or graph model, on the optional TensorFlow package. */
export async function openTensorFlowModel(source: TensorFlowFiles, runtime: Runtime): Promise<TensorFlowPredictor> {
  const { library, device } = await loadTensorFlow(runtime);
  const open = source.kind === 'saved-model' ? openSavedModel : openTfjsModel;
  const { inputs, outputs, run, dispose } = await open(library, source).catch((error: unknown) => {
    if (error instanceof FitserveError) throw error;
    throw new FitserveError('corrupt-data', `TensorFlow cannot load the model: ${messageOf(error)}`);
  });
  return {
    device,
    inputs,
    outputs,
    async predict(input, { outputs: wanted = [] }) {
      if (input.kind !== 'tensors') throw invalidInput('data', 'this model takes tensors');
      const held: Tensor[] = [];
      try {
        for (const { name } of inputs) {
          const given = findNamed(input.tensors, name);
          if (!given) throw invalidInput('inputs', `the tensor ${quote(name)} is missing`);
          held.push(toTensor(given));
        }
        const results = await run([...held]).catch((error: unknown) => {
          throw invalidInput('inputs', `TensorFlow refused them: ${messageOf(error)}`);
        });
        held.push(...[results].flat());
        const tensors = outputs.map((schema, i) => toNamedTensor(schema, held[inputs.length + i]));
        return { kind: 'tensors', tensors: tensors.filter(({ name }) => wanted.length === 0 || wanted.includes(name)) };
      } finally {
        tf.dispose(held);
      }
    },
    dispose: async () => dispose(),
  };
}

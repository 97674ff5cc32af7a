import { posix } from 'node:path';
import { bytesOf } from '../data/tensors/elements.js';
import { decodeOnnx } from '../engine/onnx/codec.js';
import type { ModelFiles } from '../pretrained/files.js';
import { FitserveError, invalidInput, listChoices } from '../support/errors.js';
import { onnxLoader } from './family.js';
import { inlineExternalData } from './onnx-external-data.js';
import { openOnnxModel } from './onnx-model.js';
import { hasSteadyCost, rowsByOperators } from './onnx-operators.js';
import { type Recogniser, saveTensorModel } from './recogniser.js';

function findGraphFile({ paths }: ModelFiles): string | undefined {
  if (paths.length === 1) return paths[0];
  const graphs = paths.filter((path) => /\.onnx$/i.test(path));
  if (graphs.includes('model.onnx')) return 'model.onnx';
  if (graphs.length <= 1) return graphs[0];
  throw invalidInput('file', `the folder holds several ONNX files, so import one of them: ${listChoices(graphs)}`);
}

/** Reads an ONNX file among `files`, with any external data put inside it. */
export async function readOnnxFile(files: ModelFiles, path: string): Promise<Uint8Array> {
  const bytes = await files.read(path);
  // ONNX Runtime would read a file with this mark in a format of its own, past the checks made here.
  if (bytesOf(bytes).toString('latin1', 4, 8) === 'ORTM') {
    throw new FitserveError('unsupported', 'the file is in the .ort format; import the ONNX file it was made from');
  }
  return inlineExternalData(bytes, files, posix.dirname(path));
}

export const onnxRecogniser: Recogniser = {
  description: 'an ONNX file, alone or in a folder with its external data',
  async convert(files, runtime) {
    const path = findGraphFile(files);
    if (path === undefined) return undefined;
    const graph = await readOnnxFile(files, path);
    const model = decodeOnnx(graph);
    const rows = rowsByOperators(model);
    const known = {
      independentRows: rows === 'unknown' ? undefined : rows === 'independent',
      steadyCost: hasSteadyCost(model),
    };
    return saveTensorModel(await openOnnxModel(graph, runtime), onnxLoader, { graph }, known);
  },
};

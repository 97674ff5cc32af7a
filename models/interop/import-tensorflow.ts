import { posix } from 'node:path';
import type { TensorFlowFiles } from '../engine/tensorflow/models.js';
import { findFile } from '../pretrained/files.js';
import { tensorFlowLoader } from './family.js';
import { type Recogniser, saveTensorModel } from './recogniser.js';

export const tensorFlowRecogniser: Recogniser = {
  description: 'a folder with saved_model.pb, or with the model.json of TensorFlow.js',
  async convert(files, runtime) {
    const program = findFile(files, 'saved_model.pb');
    const main = program ?? findFile(files, 'model.json');
    if (main === undefined) return undefined;
    const folder = posix.dirname(main);
    const state: TensorFlowFiles = { kind: program ? 'saved-model' : 'tfjs', files: [] };
    for (const own of files.paths) {
      const path = posix.relative(folder, own);
      if (!path.startsWith('../')) state.files.push({ path, data: await files.read(own) });
    }
    const { openTensorFlowFiles } = await import('./tensorflow-model.js');
    return saveTensorModel(await openTensorFlowFiles(state, runtime), tensorFlowLoader, state, {
      engine: 'tensorflow',
    });
  },
};

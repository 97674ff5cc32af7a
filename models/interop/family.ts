import type { ModelLoader } from '../core/estimator.js';
import type { Family } from '../core/registry.js';
import type { TensorFlowFiles } from '../engine/tensorflow/models.js';
import { IMPORTED } from './tensor-model.js';
import { tensorPredictor } from './tensor-predictor.js';
import { treesLoader } from './trees/loader.js';

export const onnxLoader: ModelLoader<{ graph: Uint8Array }> = {
  name: 'onnx',
  task: IMPORTED,
  format: 1,
  async load({ state }, runtime) {
    const { openOnnxModel } = await import('./onnx-model.js');
    return tensorPredictor(await openOnnxModel(state.graph, runtime));
  },
};

export const tensorFlowLoader: ModelLoader<TensorFlowFiles> = {
  name: 'tensorflow',
  task: IMPORTED,
  format: 1,
  async load({ state }, runtime) {
    const { openTensorFlowFiles } = await import('./tensorflow-model.js');
    return tensorPredictor(await openTensorFlowFiles(state, runtime));
  },
};

export const importedFamily: Family = { loaders: [onnxLoader, tensorFlowLoader, treesLoader] };

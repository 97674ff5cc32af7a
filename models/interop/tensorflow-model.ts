import type { Runtime } from '../core/context.js';
import { openTensorFlowModel, type TensorFlowFiles } from '../engine/tensorflow/models.js';
import type { TensorModel } from './tensor-model.js';

export async function openTensorFlowFiles(source: TensorFlowFiles, runtime: Runtime): Promise<TensorModel> {
  const model = await openTensorFlowModel(source, runtime);
  return {
    inputs: model.inputs,
    outputs: model.outputs,
    dispose: model.dispose,
    async run(tensors, outputs) {
      const answer = await model.predict({ kind: 'tensors', tensors }, { outputs });
      const given = answer.kind === 'tensors' ? answer.tensors : [];
      return outputs.flatMap((name) => given.filter((tensor) => tensor.name === name));
    },
  };
}

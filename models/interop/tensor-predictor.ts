import type { Predictor } from '../core/predictor.js';
import { checkOutputNames, checkTensors } from '../data/tensors/check.js';
import { invalidInput } from '../support/errors.js';
import { TableAdapter } from './tables.js';
import type { TensorModel } from './tensor-model.js';

export function tensorPredictor(model: TensorModel): Predictor {
  const allOutputs = model.outputs.map(({ name }) => name);
  const tables = new TableAdapter(model);
  return {
    ...model,
    async predict(input, { outputs = allOutputs }) {
      checkOutputNames(outputs, model.outputs);
      if (input.kind === 'series') throw invalidInput('series', 'this model takes tensors or a table');
      if (input.kind === 'table') {
        if (!model.answerTable) return tables.predict(input.table, outputs);
        return { kind: 'table', table: await model.answerTable(input.table, outputs) };
      }
      return { kind: 'tensors', tensors: await model.run(checkTensors(input.tensors, model.inputs), outputs) };
    },
  };
}

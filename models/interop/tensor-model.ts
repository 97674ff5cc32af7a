// What all imported models share: they take and give tensors, and are offered tables too.

import type { Predictor } from '../core/predictor.js';
import type { Table } from '../data/table.js';
import type { NamedTensor, TensorSchema } from '../data/tensor.js';
import { checkOutputNames, checkTensors } from '../data/tensors/check.js';
import { invalidInput } from '../support/errors.js';
import { tableOfOutputs, tensorsOfTable } from './tables.js';

export const IMPORTED = 'imported';

export interface TensorModel extends Omit<Predictor, 'predict'> {
  inputs: TensorSchema[];
  outputs: TensorSchema[];
  /** A classifier's, in the order of its probabilities. */
  classes?: (string | number)[];
  /** The inputs are checked, and in the model's order. */
  run(inputs: NamedTensor[], outputs: string[]): Promise<NamedTensor[]>;
}

export function tensorPredictor(model: TensorModel): Predictor {
  const allOutputs = model.outputs.map(({ name }) => name);
  const predictTable = async (table: Table, outputs: string[]): Promise<Table> => {
    const tensors = checkTensors(tensorsOfTable(table, model.inputs), model.inputs);
    return tableOfOutputs(await model.run(tensors, outputs), table.rowCount, model.classes);
  };
  return {
    ...model,
    async predict(input, { outputs = allOutputs }) {
      checkOutputNames(outputs, model.outputs);
      if (input.kind === 'series') throw invalidInput('series', 'this model takes tensors or a table');
      if (input.kind === 'table') return { kind: 'table', table: await predictTable(input.table, outputs) };
      return { kind: 'tensors', tensors: await model.run(checkTensors(input.tensors, model.inputs), outputs) };
    },
  };
}

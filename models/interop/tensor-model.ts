// What all imported models share: they take and give tensors, and are offered tables too.

import type { Predictor } from '../core/predictor.js';
import type { Table } from '../data/table.js';
import type { NamedTensor, TensorSchema } from '../data/tensor.js';

export const IMPORTED = 'imported';

export interface TensorModel extends Omit<Predictor, 'predict'> {
  inputs: TensorSchema[];
  outputs: TensorSchema[];
  /** A classifier's, in the order of its probabilities. */
  classes?: (string | number)[];
  /** The inputs that are known to have no axes. Any other with the shape [] may have an unknown number. */
  scalars?: string[];
  /** For a model that knows how its columns are read. Any other is given a table by the names of its inputs. */
  answerTable?(table: Table, outputs: string[]): Promise<Table>;
  /** The inputs are checked, and in the model's order. */
  run(inputs: NamedTensor[], outputs: string[]): Promise<NamedTensor[]>;
}

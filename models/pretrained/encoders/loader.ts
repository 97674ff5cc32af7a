// An imported encoder as a model of its own, which serves embeddings.

import type { ModelLoader } from '../../core/estimator.js';
import { findColumn, findNamed, listColumn, numberColumn } from '../../data/columns.js';
import { tableIn } from '../../data/dataset.js';
import type { Column, Table } from '../../data/table.js';
import { indices } from '../../math/indices.js';
import { invalidInput, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { type Encoder, graphOf, openEncoder } from './encoder.js';
import { checkMedium, EntryList, type Medium, mediumOf, oddTextWarnings } from './entries.js';

export const EMBEDDING = 'embedding';

export type StoredEncoder = Encoder & { width: number };

export function embeddingColumn(name: string, embeddings: Float32Array[], width: number): Column {
  const values = new Float64Array(embeddings.length * width);
  for (const [row, embedding] of embeddings.entries()) values.set(embedding, row * width);
  return listColumn(name, numberColumn(name, values), new Int32Array(embeddings.length).fill(width), [width]);
}

/** The column of this name, or else the only one that could be meant. */
export function columnOfMedium(table: Table, name: string, medium: Medium, field: string): Column {
  const fitting = table.columns.filter((column) => (medium === 'text' ? column.type : mediumOf(column)) === medium);
  const only = [fitting, table.columns].find(({ length }) => length === 1)?.[0];
  return checkMedium(findNamed(table.columns, name) ?? only ?? findColumn(table, name, field), medium);
}

/** Its task is matching, so that Evaluate can score the cosine of its embeddings on pairs. */
export const encoderLoader: ModelLoader<StoredEncoder> = {
  name: 'encoder',
  task: 'matching',
  format: 1,
  async load({ state }, runtime) {
    const reader = await openEncoder(state, runtime);
    return {
      async predict(input, { outputs = [], candidates }) {
        const unknown = outputs.find((name) => name !== EMBEDDING);
        if (unknown !== undefined) throw unknownName('outputs', 'output', unknown, [EMBEDDING]);
        if (candidates) throw invalidInput('candidates', 'an encoder gives embeddings; train a matcher on it to rank');
        const table = tableIn(input);
        checkLimit('max-output-values', table.rowCount * state.width, 'values of the embeddings');
        const list = new EntryList();
        const ids = list.add(columnOfMedium(table, state.medium, state.medium, 'data'), indices(table.rowCount));
        const reading = await reader.read(list.entries);
        const distinct = await reading.values([...list.entries.keys()]);
        const embeddings = ids.map((id) => distinct[id]);
        return {
          kind: 'table',
          table: { rowCount: ids.length, columns: [embeddingColumn(EMBEDDING, embeddings, state.width)] },
          warnings: oddTextWarnings(list.entries, reading, ids),
        };
      },
      exportOnnx: () => graphOf(state),
      dispose: async () => reader.release?.(),
    };
  },
};

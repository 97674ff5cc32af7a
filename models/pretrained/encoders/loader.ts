// An imported encoder as a model of its own, which serves embeddings.

import type { ModelLoader } from '../../core/estimator.js';
import { findColumn, findNamed, listColumn, numberColumn } from '../../data/columns.js';
import { tableIn } from '../../data/dataset.js';
import type { Column, Table } from '../../data/table.js';
import { indices } from '../../math/indices.js';
import { invalidInput, unknownName } from '../../support/errors.js';
import { checkLimit } from '../../support/limits.js';
import { ENCODER, type Encoder, hasPrompts, type StoredEncoder } from './encoder.js';
import { checkMedium, EntryList, type Medium, mediumOf, oddTextWarnings, type Role } from './entries.js';
import { openEncoder } from './readers.js';
import { exportEncoder } from './served-graph.js';
import { upgradeEncoder } from './upgrade.js';

export const EMBEDDING = 'embedding';
const ROLES = new Map<string, Role>([
  ['query_embedding', 'query'],
  ['passage_embedding', 'passage'],
]);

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

/** `embedding`, and one for each role if the encoder has prompts. */
export function embeddingNames(encoder: Encoder): string[] {
  return [EMBEDDING, ...(hasPrompts(encoder) ? ROLES.keys() : [])];
}

/** Its task is matching, so that Evaluate can score the cosine of its embeddings on pairs. */
export const encoderLoader: ModelLoader<StoredEncoder> = {
  name: ENCODER.estimator,
  task: ENCODER.task,
  format: ENCODER.format,
  async load(saved, runtime) {
    const state = upgradeEncoder(saved.state);
    const reader = await openEncoder(state, runtime);
    return {
      async predict(input, { outputs = [], candidates }) {
        const unknown = outputs.find((name) => !embeddingNames(state).includes(name));
        if (unknown !== undefined) throw unknownName('outputs', 'output', unknown, embeddingNames(state));
        if (candidates) throw invalidInput('candidates', 'an encoder gives embeddings; train a matcher on it to rank');
        const table = tableIn(input);
        const names = outputs.length > 0 ? [...new Set(outputs)] : [EMBEDDING];
        checkLimit('max-output-values', names.length * table.rowCount * state.width, 'values of the embeddings');
        const list = new EntryList(true);
        const column = columnOfMedium(table, state.medium, state.medium, 'data');
        const ids = names.map((name) => list.add(column, indices(table.rowCount), ROLES.get(name)));
        const reading = await reader.read(list.entries);
        const distinct = await reading.values([...list.entries.keys()]);
        const columns = names.map((name, i) =>
          embeddingColumn(
            name,
            ids[i].map((id) => distinct[id]),
            state.width,
          ),
        );
        const warnings = oddTextWarnings(list.entries, reading, ids[0]);
        return { kind: 'table', table: { rowCount: table.rowCount, columns }, warnings };
      },
      exportOnnx: () => exportEncoder(state),
      dispose: async () => reader.release?.(),
    };
  },
};
